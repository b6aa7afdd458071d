"""`python -m dds` is the command `dds`."""

import sys

from dds._cli import main

if __name__ == "__main__":
    sys.exit(main())
