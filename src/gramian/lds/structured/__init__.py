"""Models whose matrices the user writes down, in terms of named parameters."""
