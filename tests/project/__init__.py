"""The repository itself: its layout and its docs."""
