"""Training the geometry model."""
