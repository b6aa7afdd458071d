"""The sets from which a domain is made."""

from dds.sets._base import Set

__all__ = [
    "Set",
]
