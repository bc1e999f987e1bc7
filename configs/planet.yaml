# A planet's transits and velocities together, for its radius and mass
#
# It works as it stands: give it the files of both kinds, in any order. The transit finds the period.

answer: [b.period, b.ror, b.K]     # this is what the verdict judges

series:
  light:
    files: auto        # those that hold photometry; or a pattern, such as "tess*.fits"
    split: auto        # a series for each band, if a column names them
    unit: ppt
    exposure: auto
    clip: auto         # set flares and glitches aside
  rv:
    files: auto
    split: auto        # a series for each instrument: by the column that names them, or else by file
    kind: rv
    clip: auto         # set wrong velocities aside

# In solar units, and K. It turns ror and K into a radius and a mass, and is a prior on the density.
# star: {mass: {normal: [1.0, 0.05]}, radius: {normal: [1.0, 0.03]}, teff: 5770}

kernel:
  variability:
    type: granulation
    series: light
  noise:
    type: jitter
    each: true
  # A part that is optional is kept only if the data need it.
  night:
    type: nightly    # an error that the exposures of one night share
    series: rv
    optional: true
  flicker:
    type: drw        # the star's activity, and other planets
    series: rv
    optional: true

mean:
  level:
    type: constant
    each: true
  trend:
    type: polynomial                     # a distant companion's pull
    c0: 0
    series: rv
    optional: true
  b:
    type: planet
    period: {log_uniform: [0.3, 50]}     # days
    each: [q1, q2]                       # each band has its own limb darkening
    # e: 0                               # a circular orbit
    # ttv: true                          # give each transit its own time
