"""The sets from which a domain is made."""

from dds.sets._base import Set
from dds.sets._semidefinite import Semidefinite
from dds.sets._svec import smat, svec

__all__ = [
    "Semidefinite",
    "Set",
    "smat",
    "svec",
]
