"""Polynomial optimization on the nonnegative orthant."""
