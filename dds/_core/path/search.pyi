"""Only cimported: see search.pxd."""
