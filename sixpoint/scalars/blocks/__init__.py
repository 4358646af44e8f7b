"""Conformal blocks of four scalars, as tables of derivatives."""
