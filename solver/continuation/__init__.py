"""Solving one program after another near it. It knows no physics.

A `Family` turns parameters into semidefinite programs of one shape. The `Runner` solves one, tests
what the family left out, refines the family and goes on, each time from an earlier iterate. The
`Bracket` chooses the parameters at which to do so, in order to find where the optimum changes sign.
Skydiving and `solve` have loops of their own, and share the `Context`, the `Checkpoint` and the
`rules` for stalls and precision.
"""
