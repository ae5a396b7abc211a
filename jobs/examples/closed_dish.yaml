# A shallow dish with walls on every side. After `plot`, density.png shows it from above.
model:
  dimension: 3
  length: [60, 60, 4]
  walls: all
  d1: 0.5
  d2: 2
  delta: 1e-3
  c_bar: 0.01
  deposition: {kind: constant, gamma: 0.01}
numerics: {particles: 1.5e5, dt: 0.05, t_end: 60, deposit_variance: 0.2}
ensemble:
  replicas: 2
output:
  snapshots: {every: 6}
  series_every: 1
  rdf: {bins: 50, r_max: 2}
