"""The Newton system: its forms, assembly and factorization."""
