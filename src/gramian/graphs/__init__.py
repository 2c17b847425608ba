"""Chordal extensions and orders of elimination."""
