# An illustration: its numbers are invented, and no experiment tests it. Light damages each cell's
# photosystem, and the cell repairs it. Healthy cells swim toward a slanting lamp, and damaged ones
# away, so they settle in a layer where damage and repair balance, 1.6 mm down. This is a side view.
model:
  length: [8 mm, 4 mm]
  walls: [y]
  constants:
    top: 4 mm
    elevation: 60 deg   # of the lamp's rays, in the water
    clarity: 1 mm       # along a ray, the light falls by a factor of e in this distance
    damage: 0.32 /s     # in the light at the surface
    repair: 0.05 /s
    tumbling: 0.5 /s
  species:
    algae:
      cells: 2e4
      speed: 50 um/s
      define:
        light: exp((y - top) / (clarity * sin(elevation)))
        toward_lamp: heading_x * cos(elevation) + heading_y * sin(elevation)
      state:
        health: {initial: 1, rate: repair * (1 - health) - damage * light * health}
      tumble_rate: tumbling * exp(-toward_lamp * tanh(10 * (health - 0.5)))
numerics: {spacing: 0.1 mm, dt: 0.2 s, t_end: 10 min}
output: {profile: y, snapshots: [1 min, 3 min], rdf: false}
