"""Making the shipped damping tables."""
