"""Problem, Relaxation and Result: relax, solve, check, extract."""
