# A deposition function from a table of points, beside the switch that they were sampled from.
model:
  d1: 0.1
  d2: 4
  delta: 1e-3
  length: 5
  c_bar: 0.01
numerics: {particles: 4e4, grid: 128, dt: 0.02, t_end: 30, solver: fft}
ensemble:
  replicas: 3
  cases:
    switch: {model.deposition: {kind: switch, gamma: 0.01, c0: 0.012, width: 0.002}}
    from_file: {model.deposition: {kind: table, file: secretion.csv}}
    inline:
      model.deposition:
        kind: table
        points: [[0.006, 0.01], [0.01, 0.0088], [0.012, 0.005], [0.014, 0.0012], [0.018, 0]]
output:
  snapshots: [2, 10]
