"""The linear systems of an iteration: their assembly, factors and refinement."""
