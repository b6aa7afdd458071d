from dds._common.types import Ints, Reals

class Gauge:
    rows: int
    is_complete: bool

class IntervalGauge(Gauge):
    def __init__(self, lower: Reals, upper: Reals) -> None: ...

class PosynomialGauge(Gauge):
    def __init__(self, sizes: Ints) -> None: ...

class ExpConeGauge(Gauge):
    def __init__(self, count: int) -> None: ...
