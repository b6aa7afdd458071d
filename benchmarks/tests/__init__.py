"""The benchmark commands, on problems small enough to take no time."""
