"""From a sum of components and data to its parameters and their errors."""
