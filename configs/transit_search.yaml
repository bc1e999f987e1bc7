# Every transiting planet of a star, however many there are
#
# It works as it stands: planets are added while the data need them. They share the star's density and limb darkening.
# 'celcli limits' then says what else could be seen.

answer: [planet.period, planet.ror]     # this is what the verdict judges, for each planet

data:
  unit: ppt
  exposure: auto     # average the model over each exposure: without it, 30-minute data can give too large a ror
  clip: auto         # set flares and glitches aside

# In solar units. It is a prior on the density, and turns ror into a radius.
# star: {mass: {normal: [1.0, 0.05]}, radius: {normal: [1.0, 0.03]}}

kernel:
  star:
    type: granulation
  spots:
    type: rotation_sho
    Q0: {log_uniform: [1, 1000]}
    optional: true   # kept only if the data need it
  flicker:
    type: drw        # a second scale of noise: faint flares, and the instrument
    optional: true
  noise:
    type: jitter
  errors:
    type: jitter     # a factor on the stated errors, where they are too large
    sigma: 0
    scale:
    optional: true

mean:
  level:
    type: constant
  planet:
    type: transit
    count: auto                          # or a number; they are named planet1, planet2, ... in order of period
    max_count: 8
    period: {log_uniform: [0.15, 100]}   # days
