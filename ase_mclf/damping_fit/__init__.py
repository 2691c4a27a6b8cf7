"""Fitting the damping to reaction energies, for ``ase-mclf fit``."""
