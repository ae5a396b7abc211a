# Fig. 8e and f, where the 2D box is unstable: run `stability`, then see figures/stability_map.png.
model:
  dimension: 2
  d1: 1
  d2: 1
  delta: 0.001
  length: 10
  c_bar: 0.012
  deposition: {kind: switch, gamma: 0.01, c0: 0.05, width: 0.03}
stability:
  map:
    model.d1: {from: 0, to: 1, count: 250}
    model.d2: {from: 0, to: 1, count: 250}
ensemble:
  sweep:
    model.delta: [0.001, 0.004]
