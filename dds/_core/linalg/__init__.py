"""The Newton system: its forms, assembly and factorization."""

# This module must be the one to load CHOLMOD: serial_loops.h says why.
from dds._core.linalg import cholmod  # noqa: F401
