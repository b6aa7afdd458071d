"""Checks against reference answers, comparisons with other solvers, and the asv suite."""
