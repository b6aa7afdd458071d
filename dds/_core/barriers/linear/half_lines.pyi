"""Only cimported: see half_lines.pxd."""
