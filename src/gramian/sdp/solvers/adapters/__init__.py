"""Thin adapters to solvers other than our own."""
