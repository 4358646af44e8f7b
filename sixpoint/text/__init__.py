"""What users type and save: formulas, real numbers and CSV tables."""
