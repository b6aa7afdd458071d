"""The iterate, its start and the step rules."""
