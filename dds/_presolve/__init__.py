"""Rewritings of a problem before the core sees it, each with its undo."""
