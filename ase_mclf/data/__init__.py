"""Shipped tables and their loaders. README.md in this folder gives each source."""
