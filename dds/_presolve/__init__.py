"""Rewritings of a problem before the core sees it, each with its undo."""

from dds._presolve.linear.driver import presolve

__all__ = ["presolve"]
