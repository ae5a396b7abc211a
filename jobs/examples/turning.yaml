# How the size of a cell's turns changes aggregation. Try `stability` on it too.
model:
  d1: 0.1
  d2: 4
  delta: 1e-3
  length: 5
  c_bar: 0.01
  deposition: {kind: constant, gamma: 0.01}
numerics: {particles: 4e4, grid: 128, dt: 0.02, t_end: 30, solver: fft}
ensemble:
  replicas: 3
  cases:
    uniform: {}
    band: {model.turning: {kind: band, mean: 1, half_width: 0.75}}
    von_mises: {model.turning: {kind: von_mises, mean: 70 deg, concentration: 4}}
    reverse: {model.turning: reverse}
    table: {model.turning: {kind: table, file: turn_angles.csv, unit: degrees}}
output:
  snapshots: [2, 10]
