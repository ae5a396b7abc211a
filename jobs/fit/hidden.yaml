# The run that stands in for a dish in fit.yaml's example. photograph.py makes pictures of it.
model:
  d1: 0.1
  d2: 2.5
  delta: 2e-3
  length: 10
  c_bar: 0.01
  deposition: {kind: constant, gamma: 0.01}
numerics: {particles: 6e4, grid: 144, dt: 0.02, t_end: 16, solver: spectral}
ensemble:
  seed: 2
output:
  snapshots: [0, 0.5, 1, 2, 4, 8]
  particles: true
  rdf: false
