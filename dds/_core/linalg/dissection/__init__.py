"""Nested dissection. METIS would take over the host's signal handlers and random generator."""
