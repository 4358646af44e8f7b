"""The zeros of each block at a solution, and their weights."""
