"""Only cimported: see vectors.pxd."""
