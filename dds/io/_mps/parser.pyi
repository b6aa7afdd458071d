from dds.io._text.errors import Doubts
from dds.io._mps.content import Content

def parse(text: bytes, fixed: bool, relax: bool, doubts: Doubts) -> Content: ...
