# An illustration: its numbers are plausible for marine bacteria, but no experiment tests it. The
# cells run, reverse, run again, and flick through a right angle. They spread half as fast as cells
# that tumble as often, whose diffusion constant is speed^2 / (3 rate).
model:
  dimension: 3
  length: 4 mm
  species:
    vibrio:
      cells: 2e4
      initial: {radius: 0.2 mm}
      speed: 45 um/s
      tumble_rate: 2 /s
      turning: [reverse, {kind: band, mean: 90 deg, half_width: 20 deg}]
numerics: {grid: [64, 64, 1], dt: 50 ms, t_end: 2 min}
output: {snapshots: [30 s], tracks: 200, series_every: 0.25 s, rdf: false}
ensemble:
  cases:
    run, reverse, flick:
    run and tumble: {model.species.vibrio.turning: uniform}
