"""The chemical: transforms, filters and triangular solves."""
