"""Parameters from measured data and the trial runs."""
