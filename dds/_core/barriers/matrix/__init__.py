"""Semidefinite cones and the matrix norm, on the base of all dense blocks."""
