"""Arbitrary-precision semidefinite programming."""
