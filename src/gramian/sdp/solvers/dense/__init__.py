"""An interior-point method for small programs, in any precision and with nothing to compile."""
