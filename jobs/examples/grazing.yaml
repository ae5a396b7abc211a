# An illustration: its numbers are invented, and no experiment tests it. Flagellates climb the
# gradient of a patch of bacteria, gather on it, and graze it down faster than blind ones would.
model:
  length: 6 mm
  depth: 1 mm
  constants:
    middle: 3 mm
    radius: 0.8 mm
    patch: 2e7 /mL
    background: 1e6 /mL
    capacity: 1e8 /mL
    growth: 0.5 /h
    clearance: 0.003 nL/s   # the water that a flagellate empties of bacteria
    tumbling: 0.3 /s
    sensitivity: 0.5 mm
  chemicals:
    bacteria:   # They are many and slow, so they are a field and not particles.
      diffusivity: 100 um^2/s
      initial: background + patch * exp(-((x - middle)^2 + (y - middle)^2) / radius^2)
      rate: growth * bacteria * (1 - bacteria / capacity)
  species:
    flagellates:
      cells: 1e6 /mL
      speed: 60 um/s
      tumble_rate: tumbling * exp(-tanh(sensitivity * along(bacteria) / (bacteria + background)))
      uptake: {bacteria: clearance * bacteria}
numerics: {spacing: 0.1 mm, dt: 0.5 s, t_end: 3 min}
output: {snapshots: [0, 1 min, 2 min], rdf: false}
