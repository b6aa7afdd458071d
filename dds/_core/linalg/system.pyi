class NewtonSystem:
    form: str
    order: int
    factor_cost: float
    solve_cost: float
    seconds: float
    def take_error(self) -> BaseException | None: ...
