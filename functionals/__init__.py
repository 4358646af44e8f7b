"""Exact algebra of the derivative functionals.

- `derivatives`: the functionals M^(a,b,c), a basis of them, and their bands.
- `banded`: a banded form as coupled blocks, and rigorous checks of a solution.
- `squares`: sums of squares of operators.
- `symbolic`, `printing`: SymPy, Mathematica and LaTeX.
"""
