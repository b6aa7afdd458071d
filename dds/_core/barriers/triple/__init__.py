"""Exponential and power sets, whose conic hulls have three dimensions."""
