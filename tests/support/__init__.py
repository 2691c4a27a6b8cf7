"""Structures, plain reference implementations and finite differences for the tests."""
