"""Parameters for force fields, and their export."""
