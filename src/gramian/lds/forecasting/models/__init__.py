"""Structural models: drawing them, filtering with them and weighing them."""
