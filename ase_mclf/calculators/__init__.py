"""The ASE adapters: units, checks and state."""
