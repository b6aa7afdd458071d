"""The compiled solver. It imports nothing from the Python layer above it."""
