"""Exact algebra of the derivative functionals.

- `derivatives`: the functionals M^(a,b,c), a basis of them, and their bands.
- `decomposition`: a banded form as coupled blocks, with the X and C matrices.
- `positivity`, `all_levels`, `roots`: rigorous checks of a solution.
- `squares`, `squares_face`, `squares_repair`: sums of squares of operators.
- `symbolic`, `printing`: SymPy, Mathematica and LaTeX.
"""
