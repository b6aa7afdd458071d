"""What `verify` returns."""

import math
from dataclasses import dataclass, field

from dds._data.text import escaped

# The solver rounds differently, and what it accepts at the very edge must still pass.
_SLACK = 1.01


@dataclass(slots=True, repr=False)
class Report:
    """What `verify` found. `measures` are relative errors; `failures` says what is wrong."""

    status: str
    tol: float
    measures: dict[str, float] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        """Whether the result proves its status."""
        return not self.failures

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        verdict = "verified" if self.ok else "not verified"
        lines = [f"Report: {self.status}, {verdict} at tol {self.tol:g}"]
        lines += [f"  {name:<22}{value:.2e}" for name, value in self.measures.items()]
        return "\n".join(lines + [f"  failed: {failure}" for failure in self.failures])


def require(report: Report, name: str, measure: float, where: str = "") -> None:
    """Record a relative error, and a failure if it is above the report's tolerance."""
    report.measures[name] = measure = math.inf if math.isnan(measure) else measure
    if measure > _SLACK * report.tol:
        place = f" at {escaped(where)}" if where else ""
        report.failures.append(f"{name} is {measure:.2e}{place}")
