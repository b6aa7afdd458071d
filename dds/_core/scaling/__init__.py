"""A model in the layout and the units that the path works in."""
