"""From an interior solution of an LP to an optimal basis, and what a basis tells."""
