"""Invertible reductions of a program."""
