"""Plugins that run the tests of other projects with dds in the place of their solvers."""
