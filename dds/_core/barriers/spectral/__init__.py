"""Quantum entropy and quantum relative entropy."""
