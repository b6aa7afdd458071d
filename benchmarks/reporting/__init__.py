"""From the records of a comparison to its tables and plots."""
