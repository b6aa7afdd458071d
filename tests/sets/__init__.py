"""The public sets."""
