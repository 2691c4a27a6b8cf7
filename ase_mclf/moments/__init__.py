"""The radial moments of atoms in a material, and their sources."""
