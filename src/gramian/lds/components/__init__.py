"""The parts that a model is a sum of, one to a file."""
