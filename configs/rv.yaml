# A planet in radial velocities
#
# It works as it stands: a search finds the orbit. For a second planet, add a part like the first, and add it to `answer`.

answer: [b.period, b.K]     # this is what the verdict judges

data:
  kind: rv           # in m/s, or brought to that from km/s
  split: auto        # a series for each instrument: by the column that names them, or else by file
  clip: auto         # set wrong velocities aside, which an eccentric orbit would pass through

# star: {mass: {normal: [1.0, 0.05]}}     # in solar masses; it gives m sin i

kernel:
  noise:
    type: jitter
    each: true
  # A part that is optional is kept only if the data need it.
  errors:
    type: jitter     # a factor on the stated errors, where they are too large
    sigma: 0
    scale:
    optional: true
  night:
    type: nightly    # an error that the exposures of one night share
    optional: true
  flicker:
    type: drw        # the star's activity, and other planets
    optional: true

mean:
  level:
    type: constant
    each: true
  trend:
    type: polynomial                      # a distant companion's pull
    c0: 0
    optional: true
  curvature:
    type: polynomial
    degree: 2
    c0: 0
    c1: 0
    optional: true
  b:
    type: keplerian
    # e: 0                                # a circular orbit
    # period: {log_uniform: [2, 200]}     # days; left out, from 0.5 to three times the data's span
