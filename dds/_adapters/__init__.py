"""What the adapters of the modelling tools are built from."""
