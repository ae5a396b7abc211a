# Fig. 9, the first aggregates in 2D and their spectrum: run it, then see figures/evolution_f1.png.
model: {d1: 0.1, d2: 4, delta: 1e-3, length: 10, c_bar: 0.01}
numerics: {particles: 1.6e5, grid: 400, dt: 0.02, t_end: 8, solver: fft, initial: lattice}
ensemble:
  seed: 2021
  cases:
    f1: {model.deposition: {kind: constant, gamma: 0.01}}
output:
  snapshots: [0, 0.3, 1, 3]
