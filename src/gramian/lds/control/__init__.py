"""What a control engineer asks of a model, on plain matrices."""
