# The period of a strictly periodic star: a pulsator or a binary
#
# It works as it stands, on sparse survey data too. For a star whose pattern changes, use the rotation config.

answer: [wave.period]      # in days; this is what the verdict judges

data:
  unit: auto
  # split: band            # several bands, with one period: name the column that tells them apart

kernel:
  noise:
    type: jitter           # a floor on the errors, and what the harmonics leave
    each: true
  # A part that is optional is kept only if the data need it.
  errors:
    type: jitter           # a factor on the stated errors, where they are too large
    sigma: 0
    scale:
    optional: true
  night:
    type: nightly          # what the exposures of one night share: a second mode, a change of shape, the calibration
    each: [sigma]
    shared: true
    optional: true
  flicker:
    type: drw              # slower changes, as in a Mira
    each: [sigma]
    optional: true

mean:
  level:
    type: constant
    each: true
  wave:
    type: sinusoid
    harmonics: 6
    may_be_binary: true    # give a binary its orbital period, which holds two minima
    period: {log_uniform: [0.05, 1000]}     # days
    each: [amplitude]      # the bands share one shape
