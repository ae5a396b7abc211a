# The paper's three deposition functions in a box a quarter of the area, on the default solver.
# `make run` runs it, and draws the cells as they gather into aggregates.
model:
  d1: 0.1
  d2: 4
  delta: 1e-3
  length: 5
  c_bar: 0.01
numerics:
  particles: 4e4
  grid: 128
  dt: 0.02
  t_end: 60
ensemble:
  seed: 2021
  replicas: 4
  cases:
    f1: {model.deposition: {kind: constant, gamma: 0.01}}
    f2: {model.deposition: {kind: switch, gamma: 0.01, c0: 0.012, width: 0.0007}}
    f3: {model.deposition: {kind: linear_switch, gamma: 0.01, c0: 0.012, width: 0.008}}
output:
  snapshots: [2, 15, 30]
