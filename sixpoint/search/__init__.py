"""Verdicts, edges and optima of any program."""
