"""The limits past which a job is refused before anything is allocated."""

MEMBERS = 100_000
STEPS = 10**12
SNAPSHOTS = 100_000
SERIES_VALUES = 20_000_000  # rows of the series, times the numbers in a row
MAP_POINTS = 4_000_000
MAP_POINTS_OF_EQUATIONS = 40_000
MEMORY_BYTES = 2**40
NAME_BYTES = 200
CHOSEN = 5_000  # cases whose `auto` a resolved job can pin, within the size of a job file
# SuperLU counts 30 times the matrix's entries, 5 a node, in 32 bits.
SPARSE_NODES_2D = (2**31 - 1) // (30 * 5)
SPARSE_NODES_3D = 40**3  # The factors then take half a minute and 4 GB to make.
SLAB_NODES = 2**31  # with its margins; particles index it in 32 bits
TAPS = 129  # of a filter of `local`
STORED_MODES = 2**19  # of a snapshot's spectrum, outside the paper's box; more are thinned
