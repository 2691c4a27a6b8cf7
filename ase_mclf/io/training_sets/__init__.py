"""Correcting the labels of many frames, in files of any size."""
