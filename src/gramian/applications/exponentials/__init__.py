"""Sums of exponentials, from samples on a grid."""
