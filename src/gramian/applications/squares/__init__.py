"""Sums of squares: deciding, decomposing, and programs with unknown coefficients."""
