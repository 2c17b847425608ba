"""What a series shows before any model is run: its scale, its seasons and its events."""
