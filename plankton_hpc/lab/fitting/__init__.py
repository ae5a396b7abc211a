"""Parameters from a measured folder and the trial runs."""
