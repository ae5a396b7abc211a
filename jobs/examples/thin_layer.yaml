# A water column seen from the side. Cells seek the depth where the light is `best`, and their own
# shade makes it fade faster, so their layer rises and thins. See depth.png and height.png.
model:
  length: [10, 40]
  walls: [y]
  d1: 0.5
  d2: 2
  delta: 1e6  # so large that the cells ignore the chemical
  c_bar: 0.01
  deposition: {kind: constant, gamma: 0.01}
  light: {water: 0.04, phototaxis: 3, best: 0.4, half: 0.01}
numerics: {particles: 1e4, dt: 0.05, t_end: 150, solver: local}
ensemble:
  replicas: 3
  sweep:
    model.light.shading: [0, 0.02, 0.04]
output:
  snapshots: {every: 5}
  series_every: 1
  rdf: false
