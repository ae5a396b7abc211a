# Figs. 10 and 11 of Russell and Rossi: three deposition functions, six runs of each.
# This is the paper's grid. For the published curves in less time, add
#   --set numerics.grid=auto --set numerics.solver=spectral --output results/rdf_fastest
# and, for less still, --set numerics.couple_every=5
model:
  d1: 0.1
  d2: 4
  delta: 1e-3
  length: 10
  c_bar: 0.01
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
  cases:
    f1: {model.deposition: {kind: constant, gamma: 0.01}}
    f2: {model.deposition: {kind: switch, gamma: 0.01, c0: 0.012, width: 0.0007}}
    f3: {model.deposition: {kind: linear_switch, gamma: 0.01, c0: 0.012, width: 0.008}}
output:
  snapshots: [15, 75, 150, 225, 285]
  rdf: {bins: 250, r_max: 5}
