# An illustration: its numbers are plausible for E. coli, but no experiment tests it. A drop of cells
# eats the food around it and grows. The cells at its edge follow the food, and leave as a ring.
model:
  length: 10 mm
  depth: 0.1 mm
  walls: all
  constants: {K: 2 uM, Ki: 3.5 uM, eats: 3e-19 mol/s, growth: 2 /h, tumbling: 1 /s, gain: 25, tau: 1 s}
  chemicals:
    food: {diffusivity: 800 um^2/s, initial: 20 uM}
  species:
    ecoli:
      cells: 1e5
      particles: 1e4
      initial: {radius: 0.6 mm}
      speed: 20 um/s
      define:
        fed: food / (food + K)
        signal: log(1 + food / Ki)
      state:
        memory: {initial: signal, rate: (signal - memory) / tau}
      tumble_rate: tumbling * exp(-gain * (signal - memory))
      uptake: {food: eats * fed}
      division_rate: growth * fed
numerics: {spacing: 0.1 mm, dt: 0.25 s, t_end: 15 min}
output: {snapshots: [5 min, 10 min], rdf: false}
