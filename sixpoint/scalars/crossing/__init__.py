"""Statements about scalars, and the crossing equations that follow from them."""
