# The paper's experiment, cell for cell: a square dish of 6.3 cm, filmed for an hour. Aggregates of
# millimetres form within 2 minutes, and then coarsen. `plankton-hpc check jobs/dish.yaml` gives its
# cost, and dish_piece.yaml is a small piece of it.
#
# The dish's size and the hour are the paper's. The rest is assumed, not measured: it was chosen to
# give the paper's d2 = 4, about as many cells to a run length, and the scales of its photographs.
physical:
  speed: 50 um/s
  tumbling_rate: 0.1 /s
  diffusivity: 2000 um^2/s
  decay_rate: 0.4 /s
  dish_size: 6.3 cm
  depth: 1 cm                 # the model is flat, so this only sets the count of cells

model:
  walls: all
  delta: 1e-3                 # delta, c_bar and f(c) are those of the paper's Fig. 10, with its f1
  c_bar: 0.01
  deposition: {kind: constant, gamma: 0.01}

numerics:
  particles: 5e5 /mL          # 2e7 cells in all
  deposit_variance: 1500 um^2
  dt: 0.2 s
  couple_every: 5             # the chemical is updated each second
  t_end: 1 h
  solver: local               # the one that lets a member split over ranks

output:
  series_every: 10 s
  snapshots: {every: 2 min}
  rdf: false                  # with so many cells, g(r) would add half to the time
