# Fig. 7, steady states in 1D as delta varies: run it, then see figures/profiles.png.
model:
  dimension: 1
  d1: 1
  d2: 2
  length: 5
  c_bar: 0.12
  deposition: {kind: constant, gamma: 0.01}
numerics:
  grid: 300
  dt: 0.004
  t_end: 150
  initial: {mode: 1, amplitude: 0.3}  # one aggregate from the start, with no merger to wait for
ensemble:
  sweep:
    model.delta: [0, 0.015, 0.03, 0.045]
