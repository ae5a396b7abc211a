# Fits delta and d2 to pictures of a hidden run. docs/fitting.md has the four commands.
model:
  d1: 0.1
  length: 10
  c_bar: 0.01
  deposition: {kind: constant, gamma: 0.01}
numerics: {particles: 6e4, grid: 144, dt: 0.02, t_end: 16, solver: spectral}
ensemble:
  seed: 1
output:
  snapshots: [0, 0.5, 1, 2, 4, 8]  # the times of the pictures; the early ones tell most
  rdf: false
fit:
  measured: results/measured
  keys:
    model.delta: {from: 3e-4, to: 1e-2, log: true}
    model.d2: {from: 1, to: 10, log: true}
  trials: 256
