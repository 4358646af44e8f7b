"""The semidefinite program, and the interior-point method that solves it."""
