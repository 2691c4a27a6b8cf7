"""Scores a model on every benchmark, beside plain DFT, D3 and D4."""
