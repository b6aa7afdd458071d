from dds._core.path.iterate import Iterate

class Directions:
    solves: int
    first_error: float
    last_error: float
    def __init__(self, iterate: Iterate) -> None: ...
