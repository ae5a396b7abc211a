# Fig. 8d, R(k) in 2D as the switch moves up and f2 tends to f1: run `stability`, then see
# figures/dispersion.png.
model:
  d1: 1
  d2: 1
  delta: 0.001
  length: 10
  c_bar: 0.012
  deposition: {kind: switch, gamma: 0.01, c0: 0.005, width: 0.01}
stability: {k_max: 5}
ensemble:
  cases:
    f2 c0=0.005: {}
    f2 c0=0.015: {model.deposition.c0: 0.015}
    f2 c0=0.025: {model.deposition.c0: 0.025}
    f2 c0=0.035: {model.deposition.c0: 0.035}
    f1: {model.deposition: {kind: constant, gamma: 0.01}}
