# Fits three constants to table.csv, which is synthetic: a run with a speed of 25 um/s, a tumble rate
# of 0.5 /s and a death rate of 0.3 /min, with errors added. calibrate_table.py wrote it.
model:
  length: [2 mm, 1 mm]
  walls: [x]
  constants: {swimming: 25 um/s, tumbling: 0.5 /s, dying: 0.3 /min, middle: 1 mm, width: 20 um}
  species:
    algae:
      cells: 2000
      initial: exp(-((x - middle) / width)^2)
      speed: swimming
      tumble_rate: tumbling
      death_rate: dying
numerics: {grid: [40, 1], dt: 0.25 s, t_end: 40 s}
output: {profile: x, series_every: 2 s, rdf: false}
fit:
  measured: jobs/fit/table.csv   # from the working directory
  keys:
    model.constants.swimming: {from: 15 um/s, to: 40 um/s}
    model.constants.tumbling: {from: 0.2 /s, to: 1.5 /s, log: true}
    model.constants.dying: {from: 0 /min, to: 1 /min}
  trials: 128
