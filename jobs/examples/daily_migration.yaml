# Three days in a water column seen from the side. The cells sink at night, climb at dawn, and
# back away from the surface at noon. See depth.png, or `plot --movie`.
model:
  length: [10, 40]
  walls: [y]
  d1: 0.5
  d2: 2
  delta: 1e6  # so large that the cells ignore the chemical
  c_bar: 0.01
  deposition: {kind: constant, gamma: 0.01}
  gravitaxis: -0.6
  light:
    surface: {peak: 1, period: 300}
    water: 0.06
    phototaxis: 5
    best: 0.5
    half: 0.01
numerics: {particles: 1e4, dt: 0.05, t_end: 900, solver: local}
ensemble:
  replicas: 2
output:
  snapshots: {every: 5}
  series_every: 1
  rdf: false
