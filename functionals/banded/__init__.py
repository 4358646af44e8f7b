"""A banded form as coupled blocks, and rigorous checks of their positivity."""
