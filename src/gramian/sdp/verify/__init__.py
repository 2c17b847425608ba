"""The checks of a claim, which trust no solver."""
