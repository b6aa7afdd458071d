from dds.io._lp.content import Content
from dds.io._text.errors import Doubts

def parse(text: bytes, by_blanks: bool, relax: bool, doubts: Doubts) -> Content: ...
