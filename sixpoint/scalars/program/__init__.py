"""A statement, truncated, as a semidefinite program."""
