"""Readers of other programs' files. They give atomic units, whatever the file uses."""
