"""The truncated moment problem."""
