"""The best predictor of a given dimension, with a lower bound that proves it."""
