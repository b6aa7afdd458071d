"""Only cimported: see farkas.pxd."""
