"""Scans: one computation at every point of a grid, into a CSV file that can be resumed."""
