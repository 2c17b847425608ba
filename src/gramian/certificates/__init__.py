"""Rational rounding of sums of squares, and the exact verifier."""
