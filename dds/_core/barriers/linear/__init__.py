"""Boxes, half-lines, equalities, and tau."""
