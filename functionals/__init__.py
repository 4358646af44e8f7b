"""Exact algebra of the derivative functionals."""
