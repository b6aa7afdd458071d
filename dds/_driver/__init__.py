"""One solve: its settings, its runs along the path, its limits and its log."""
