"""The physics as plain values and formulae. Internal."""
