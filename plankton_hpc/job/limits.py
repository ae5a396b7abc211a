"""The limits past which a job is refused before anything is allocated."""

MEMBERS = 100_000
STEPS = 10**12
SNAPSHOTS = 100_000
SERIES_VALUES = 20_000_000  # rows of the series, times the numbers in a row
MAP_POINTS = 4_000_000
MEMORY_BYTES = 2**40
NAME_BYTES = 200
