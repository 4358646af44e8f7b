"""Perturbation theory in AdS₂."""
