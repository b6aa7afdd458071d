from collections.abc import Callable

class Watch:
    def __init__(self, checkpoint: Callable[[], None], interval: float) -> None: ...
