"""The steppers: the continuum line, and cells in any box, on any number of ranks. Internal."""
