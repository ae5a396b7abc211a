"""Arrays in, arrays out: stability, pair statistics, spectra and averages. Internal."""
