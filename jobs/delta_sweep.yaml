# Fig. 12 of Russell and Rossi: the switch deposition function as the cells grow more sensitive.
model:
  d1: 0.1
  d2: 4
  length: 10
  c_bar: 0.01
  deposition: {kind: switch, gamma: 0.01, c0: 0.012, width: 0.0007}
numerics:
  particles: 1.6e5
  grid: 400
  dt: 0.02
  t_end: 300
  solver: fft       # the same matrix as the default, sparse, and faster
  initial: lattice  # as in the paper's figures
ensemble:
  seed: 2021
  replicas: 6
  sweep:
    model.delta: [1e-3, 1e-4, 1e-5, 1e-6]
output:
  snapshots: [15, 75, 150, 225, 285]
  rdf: {bins: 250, r_max: 5}
