"""The semidefinite cones and their Nesterov-Todd scaling."""
