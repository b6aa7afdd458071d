"""Memory, vectors, and sparse and dense matrices."""
