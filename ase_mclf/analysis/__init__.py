"""Properties of a structure: polarizabilities, interactions, optics and atom types."""
