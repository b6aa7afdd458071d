"""The sets from which a domain is made."""

from dds.sets._barrier import Barrier
from dds.sets._base import Set
from dds.sets._checker import BarrierReport, check_barrier
from dds.sets._epigraphs import Entropy, Exp, NegLog, Power
from dds.sets._exponential import ExpCone, RelativeEntropy
from dds.sets._generalized_power.cone import GeneralizedPowerCone
from dds.sets._linear import Interval, Nonnegative, Zero
from dds.sets._log_sum_exp import LogSumExp
from dds.sets._matrix_norm import MatrixNorm
from dds.sets._power import PowerCone
from dds.sets._quantum import QuantumEntropy, QuantumRelativeEntropy
from dds.sets._second_order import RotatedSecondOrder, SecondOrder
from dds.sets._semidefinite import Semidefinite
from dds.sets._svec import smat, svec

__all__ = [
    "Barrier",
    "BarrierReport",
    "Entropy",
    "Exp",
    "ExpCone",
    "GeneralizedPowerCone",
    "Interval",
    "LogSumExp",
    "MatrixNorm",
    "NegLog",
    "Nonnegative",
    "Power",
    "PowerCone",
    "QuantumEntropy",
    "QuantumRelativeEntropy",
    "RelativeEntropy",
    "RotatedSecondOrder",
    "SecondOrder",
    "Semidefinite",
    "Set",
    "Zero",
    "check_barrier",
    "smat",
    "svec",
]
