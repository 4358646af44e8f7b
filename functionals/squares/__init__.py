"""Sums of squares of operators, their face, and the repair of an approximate one."""
