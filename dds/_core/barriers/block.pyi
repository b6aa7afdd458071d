from dds._common.types import Ints, Reals

class Block:
    rows: int
    primal_size: int
    dual_size: int
    degree: float
    parameter: float
    has_inverse: bool
    is_dense: bool
    factor_flops: float
    solve_flops: float
    error: BaseException | None
    def term_pattern(self, inverse: bool) -> tuple[Ints, Ints, Ints] | None: ...
    def member_starts(self) -> Ints: ...
    def prepare_congruence(
        self, member: int, inverse: bool, indptr: Ints, indices: Ints, data: Reals
    ) -> None: ...
