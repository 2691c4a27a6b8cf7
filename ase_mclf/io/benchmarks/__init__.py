"""Sets of structures and reaction energies, to fit a damping to."""
