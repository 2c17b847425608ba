"""Bases, sparsity, and moment and localizing matrices."""
