# Every planet in radial velocities, however many there are
#
# It works as it stands: planets are added while the data need them. 'celcli limits' then says what else could be seen.

answer: [planet.period, planet.K]     # this is what the verdict judges, for each planet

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
    type: drw        # the star's granulation and activity, and planets too small to be found
    tau: {log_uniform: [0.05, 10]}        # days: slower noise would take up the outer planets
    optional: true
  spots:
    type: quasi_periodic                  # the star's rotation and its harmonics
    period: {log_uniform: [2, 60]}        # days
    timescale: {log_uniform: [5, 100]}    # days: what lasts longer is taken for an orbit
    harmonic_scale: 0.55
    harmonics: 2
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
  planet:
    type: keplerian
    count: auto                           # or a number; they are named planet1, planet2, ... in order of period
    max_count: 8
    # e: 0                                # circular orbits
    # period: {log_uniform: [2, 200]}     # days; left out, from 0.5 to three times the data's span
