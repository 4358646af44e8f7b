"""From polynomial matrices to a semidefinite program, and back."""
