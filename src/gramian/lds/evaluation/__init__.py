"""Judging a model on data."""
