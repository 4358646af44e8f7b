"""How positivity is imposed."""
