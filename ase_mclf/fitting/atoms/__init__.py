"""Calculations on single atoms and ions, from which the free-atom tables are made."""
