"""The numerical six-point conformal bootstrap."""

__version__ = "0.1.0"
