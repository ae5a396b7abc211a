# Fig. 8c, R(k) by the matrix with N angular modes: run `stability`, then see
# figures/dispersion.png.
model:
  dimension: 2
  d1: 1
  d2: 1
  delta: 0.001
  length: 10
  c_bar: 0.012
  deposition: {kind: switch, gamma: 0.01, c0: 0.05, width: 0.03}
stability: {k_max: 5, method: matrix}
ensemble:
  sweep:
    stability.modes: [5, 20, 50, 100, 200]
