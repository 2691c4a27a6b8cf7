"""The comparison with D3, D4 and MBD on the accuracy page."""
