# An eclipsing or spectroscopic binary
#
# It works as it stands: give it light curves, the velocities of one star or both, or all of these. A search finds the
# period and both eclipses. Light with both stars' velocities gives the masses and the radii.

answer: [binary.period, binary.radius_sum, binary.radius_ratio, binary.K1, binary.K2]     # what the verdict judges

series:
  light:
    files: auto        # those that hold photometry; or a pattern, such as "tess*.fits"
    optional: true     # there may be none
    split: auto        # a series for each band, if a column names them
    exposure: auto
    clip: auto         # set flares and glitches aside
  rv:
    files: auto
    optional: true
    split: auto        # a series for each star and instrument: by their columns, or else by file
    kind: rv

kernel:
  variability:
    type: granulation  # spots, pulsation and the instrument
    series: light
    each: [sigma]
  noise:
    type: jitter
    each: true
  # A part that is optional is kept only if the data need it.
  flicker:
    type: drw          # a second scale of noise
    series: light
    each: [sigma]
    optional: true
  errors:
    type: jitter       # a factor on the stated errors, where they are too large
    series: light
    sigma: 0
    scale:
    optional: true

mean:
  level:
    type: constant
    each: true
  binary:
    type: binary
    # period: {log_uniform: [0.5, 20]}     # days; left out, from 0.05 to twice the data's span
    # e: 0                                 # a circular orbit
    # third_light:                         # free, so that the errors allow for it; left out, it is 0 unless needed
