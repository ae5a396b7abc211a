# Fig. 6, the three deposition functions in 1D: run it, then see figures/density.png and
# chemical.png for panels a to c, and metrics.png for d.
model: {dimension: 1, d1: 0.2, d2: 4, delta: 0.015, length: 5, c_bar: 0.2}
numerics: {grid: 300, dt: 0.004, t_end: 350}
ensemble:
  cases:
    f1: {model.deposition: {kind: constant, gamma: 0.01}}
    f2: {model.deposition: {kind: switch, gamma: 0.01, c0: 0.25, width: 0.04}}
    f3: {model.deposition: {kind: linear_switch, gamma: 0.01, c0: 0.25, width: 0.04}}
output:
  snapshots: [4, 20, 100]
