"""The entry points: solves, re-solves, batches and the command line."""
