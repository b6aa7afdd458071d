"""Only cimported: see start.pxd."""
