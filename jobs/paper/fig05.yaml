# Fig. 5, coarsening in 1D: run it, then see figures/evolution_f1.png.
# Noise seeds the aggregates, so when they merge changes with the seed.
model: {dimension: 1, d1: 0.2, d2: 4, delta: 0.015, length: 5, c_bar: 0.2}
numerics: {grid: 300, dt: 0.004, t_end: 350}
ensemble:
  cases:
    f1: {model.deposition: {kind: constant, gamma: 0.01}}
output:
  snapshots: [0, 4, 20, 150]
