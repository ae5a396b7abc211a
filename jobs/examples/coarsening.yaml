# The structure factor, the coarsening length and the aggregates, over time and against a swept
# parameter. With this many snapshots `plot --movie` is worth a try.
model:
  d1: 0.1
  d2: 4
  length: 5
  c_bar: 0.01
  deposition: {kind: constant, gamma: 0.01}
numerics: {particles: 4e4, grid: 128, dt: 0.02, t_end: 30, solver: fft}
ensemble:
  replicas: 3
  sweep:
    model.delta: {from: 2e-5, to: 2e-3, count: 3, log: true}
output:
  snapshots: {every: 1}
  rdf: {bins: 50}
  aggregate_threshold: 1.25
