"""The generalized power cone, which bounds a norm by a weighted geometric mean."""
