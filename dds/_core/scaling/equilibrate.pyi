"""Only cimported: see equilibrate.pxd."""
