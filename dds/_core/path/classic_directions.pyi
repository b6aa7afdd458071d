"""Compiled only: nothing here is called from Python."""
