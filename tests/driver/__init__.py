"""Whole solves, and the remedies for those that go badly."""
