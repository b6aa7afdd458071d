"""The benchmarks that asv tracks from commit to commit."""

import sys
from pathlib import Path

# asv imports this folder by itself, without the package around it.
sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
