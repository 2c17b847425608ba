"""Block semidefinite programs: presolve, solvers, the check and the SDPA format."""
