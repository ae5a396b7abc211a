"""Compiled loops over arrays. Internal."""
