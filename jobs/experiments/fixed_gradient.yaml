# E. coli in four fixed gradients of methyl-aspartate, as Norris, Stocker and others measured them
# (github.com/noelenorris/maltose_chemotaxis). The pathway and its constants are theirs, after Tu,
# Shimizu and Berg. `make experiments` also fits the gain again. See docs/experiments.md.
model:
  dimension: 3
  length: [600 um, 100 um, 100 um]
  walls: [x]
  constants:
    source: 100 uM
    before: 400 um      # from the sink to the channel
    span: 1400 um       # from the sink to the source
    middle: 300 um
    in_view: 282 um     # to each side of the middle; the measured profiles stop short of the walls
    Ki: 27.5 uM
    Ka: 363 uM
    gain: 4             # how many receptors act together
    methylation: 0.005 /s
    demethylation: 0.01 /s
    adapted_rate: 1.25 /s
  chemicals:
    attractant: {value: source * (before + x) / span}
  species:
    ecoli:
      cells: 4000
      speed: 20 um/s
      define:
        F: log((1 + attractant / Ki) / (1 + attractant / Ka))
        a: 1 / (1 + 2 * exp(gain * (1.875 * (1.45 - m) + F)))   # the receptors' activity
        seen: abs(x - middle) < in_view
        shift: seen * (x - middle) / middle
      state:
        m: {initial: 1.45 + F / 1.875, rate: methylation * (1 - a) - demethylation * a}
      tumble_rate: adapted_rate * (3 * a)^10.3
      tumble_time: 0.2 s
      rotational_diffusion: 0.137 /s
numerics: {grid: [60, 1, 1], dt: 50 ms, t_end: 1000 s}
output: {profile: x, series_every: 10 s, rdf: false}
ensemble:
  sweep:
    model.constants.source: [1.15 uM, 4.6 uM, 100 uM, 460 uM]
