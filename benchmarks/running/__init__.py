"""The solvers, and how one run of one is measured."""
