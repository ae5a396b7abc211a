# A travelling band, as Bai et al. measured it (2021, eLife 67316): 100,000 to 150,000 E. coli at one
# end of this channel, in 200 uM aspartate, travel at about 3.0 um/s. The sensing and the consumption
# follow drafts of Fu et al.'s 2018 model. Nothing is fitted to the band; the effect of oxygen on
# the uptake is an assumption, which the last case removes. See docs/experiments.md.
model:
  dimension: 3
  length: [20 mm, 0.6 mm, 20 um]
  walls: all
  constants:
    Ki: 3.5 uM
    Ka: 1 mM
    K: 0.5 uM
    Ko: 1 uM
    air: 250 uM
    exchange: 0.02 /s
    width: 0.8 mm
    eats: 1.548e-19 mol/s
    breathes: 1.167e-18 mol/s
    lambda: 2.3 /s
    gain: 27
    tau: 1 s
    anaerobic: 0.27     # the share of the uptake that needs no oxygen
  chemicals:
    aspartate: {diffusivity: 500 um^2/s, initial: 200 uM}
    oxygen: {diffusivity: 2500 um^2/s, initial: air, rate: exchange * (air - oxygen)}
  species:
    ecoli:
      cells: 1.25e5
      particles: 1e4
      initial: exp(-(x / width)^2)
      speed: 29 um/s
      define:
        F: log((1 + aspartate / Ki) / (1 + aspartate / Ka))
      state:
        m: {initial: F, rate: (F - m) / tau}
      tumble_rate: lambda * exp(-gain * (F - m))
      uptake:
        aspartate: eats * aspartate / (aspartate + K) * (anaerobic + (1 - anaerobic) * oxygen / air)
        oxygen: breathes * oxygen / (oxygen + Ko)
numerics: {grid: [800, 1, 1], dt: 50 ms, t_end: 40 min}
output: {profile: x, series_every: 10 s, snapshots: {every: 10 min}, rdf: false}
ensemble:
  cases:
    100,000 cells: {model.species.ecoli.cells: 1e5}
    125,000 cells:
    150,000 cells: {model.species.ecoli.cells: 1.5e5}
    no effect of oxygen: {model.constants.anaerobic: 1}
