"""What every layer uses: array types and checks, rounding, optional imports."""
