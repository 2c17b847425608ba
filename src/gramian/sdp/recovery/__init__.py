"""What to try when an answer falls short."""
