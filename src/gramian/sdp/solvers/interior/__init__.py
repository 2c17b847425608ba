"""A primal-dual interior-point method for real block semidefinite programs."""
