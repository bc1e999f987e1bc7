# A hot planet's transit, occultation and phase curve
#
# It works as it stands: a search finds the transit. For data that are folded already, give the period.

answer: [planet.period, planet.ror, planet.occultation]     # this is what the verdict judges

data:
  unit: ppt
  exposure: auto
  clip: auto         # set flares and glitches aside

# In solar units. The radius or the mass gives the light's travel time, and both are a prior on the density.
# star: {mass: {normal: [1.0, 0.05]}, radius: {normal: [1.0, 0.03]}}

kernel:
  noise:
    type: jitter
  # A part that is optional is kept only if the data need it.
  star:
    type: granulation
    optional: true
  flicker:
    type: drw        # a second scale of noise: faint flares, and the instrument
    optional: true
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
    period: {log_uniform: [0.15, 20]}    # days
    # These are in ppm. One with no value is free, under its default prior.
    occultation:     # the planet's day side
    reflection:      # from night to day
    ellipsoidal:
    beaming:
    # offset:        # of the hot spot, in degrees. It looks just like beaming, so fix that: `beaming: 0`
    # e:             # an eccentric orbit, with `omega:` too
