"""The relative entropy cone."""
