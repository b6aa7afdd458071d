"""A Domain-Driven interior-point solver for convex optimization."""
