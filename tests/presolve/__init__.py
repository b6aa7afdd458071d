"""The stages of presolve, and the way back through them."""
