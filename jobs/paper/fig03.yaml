# Fig. 3, the three deposition functions: run `stability`, then see figures/deposition.png.
model: {dimension: 1, d1: 0.2, d2: 4, delta: 0.015, length: 5, c_bar: 0.2}
ensemble:
  cases:
    f1: {model.deposition: {kind: constant, gamma: 0.01}}
    f2: {model.deposition: {kind: switch, gamma: 0.01, c0: 0.25, width: 0.04}}
    f3: {model.deposition: {kind: linear_switch, gamma: 0.01, c0: 0.25, width: 0.04}}
