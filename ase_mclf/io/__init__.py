"""Readers and writers: structures, moments, densities, benchmarks and results."""
