# A 3.5 mm square from the middle of dish.yaml, for its first five minutes: a job for a laptop.
# The assumptions are that job's; the edges are periodic, as the walls are far away.
physical:
  speed: 100 um/s
  tumbling_rate: 2 /s
  diffusivity: 5e-6 cm^2/s
  decay_rate: 8 /s
  dish_size: 3.5 mm
  depth: 1 cm

model:
  delta: 1e-3
  c_bar: 0.01
  deposition: {kind: switch, gamma: 0.01, c0: 0.012, width: 0.0007}

numerics:
  particles: 5e5 /mL
  grid: 1000
  dt: 10 ms
  t_end: 5 min
  solver: local

output:
  series_every: 1 s
  snapshots: {every: 1 min}
  rdf: {r_max: auto}
