"""The structures that the geometry model learns from, and their densities."""
