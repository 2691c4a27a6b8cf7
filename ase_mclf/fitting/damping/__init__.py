"""Fitting the damping to benchmark energies."""
