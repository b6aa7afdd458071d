"""One module per set, behind the interface in block.pxd."""
