"""Loops for the analysis: pairs of points, and growth rates."""
