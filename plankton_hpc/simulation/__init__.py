"""The chemical solvers, and the 1D and 2D steppers. Internal."""
