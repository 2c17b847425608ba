"""Nonnegativity and spectral factors of univariate matrix polynomials."""
