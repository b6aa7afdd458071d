"""What users hold: problems, results and statuses."""
