from dds.io._errors import Doubts
from dds.io._mps_content import Content

def parse(text: bytes, fixed: bool, relax: bool, doubts: Doubts) -> Content: ...
