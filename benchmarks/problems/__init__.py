"""The sets of problems, their known answers, and changes of their units."""
