"""The scientific checks behind `plankton-hpc verify`. Internal."""
