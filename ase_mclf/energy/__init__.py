"""Damping, pair sums, the many-body solver and the energy functions."""
