"""Scaling laws, screening and dispersion coefficients."""
