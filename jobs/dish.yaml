# The paper's experiment, cell for cell: a square dish of 6.3 cm, filmed for an hour.
# It is a job for a cluster. `plankton-hpc check jobs/dish.yaml` gives its cost and advises on
# ranks; dish_piece.yaml is a piece of it for a laptop.
#
# The dish's size and the hour are the paper's. The rest is assumed, not measured: the speed, the
# rates and the diffusivity are chosen to give the paper's d1 = 0.1 and d2 = 4.
physical:
  speed: 100 um/s
  tumbling_rate: 2 /s
  diffusivity: 5e-6 cm^2/s
  decay_rate: 8 /s
  dish_size: 6.3 cm
  depth: 1 cm                 # assumed. The model is flat, so this only sets the count of cells

model:
  walls: all
  delta: 1e-3                 # delta, c_bar and f(c) are those of the paper's Fig. 10, with its f2
  c_bar: 0.01
  deposition: {kind: switch, gamma: 0.01, c0: 0.012, width: 0.0007}

numerics:
  particles: 5e5 /mL          # assumed; 2e7 cells in all
  grid: 18000                 # 3.5 um between nodes
  dt: 10 ms
  t_end: 1 h
  solver: local               # the one that lets a member split over ranks

output:
  series_every: 10 s
  snapshots: {every: 5 min}
  coarsen: 10                 # stored fields are 1,800^2, with a close-up at full resolution
  rdf: {r_max: auto}
  checkpoint_seconds: 30 min
