# Fig. 4a, R(k) in 1D as d1 varies: run `stability`, then see figures/dispersion.png.
model:
  dimension: 1
  d1: 1
  d2: 1
  delta: 0.01
  length: 6
  c_bar: 0.12
  deposition: {kind: switch, gamma: 0.01, c0: 0.05, width: 0.03}
stability: {k_max: 6}
ensemble:
  sweep:
    model.d1: {from: 0.4, to: 2, count: 5}
