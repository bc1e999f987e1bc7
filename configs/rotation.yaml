# The rotation period of a spotted star
#
# It works as it stands: a parameter left out is free, under a prior scaled to the data.
# "celcli check rotation.yaml DATA" shows those priors.

answer: [spots.period]     # in days; this is what the verdict judges

data:
  unit: auto         # parts per thousand for a flux; magnitudes stay as they are
  clip: auto         # set flares and glitches aside

kernel:
  spots:
    type: rotation_sho     # rings at the period and at half of it
    sigma:
    period:                # to narrow it: {log_uniform: [0.2, 50]}
    Q0: {log_uniform: [1, 1000]}     # spots last, so that the term is not spent on noise
    f: {log_normal: [-3.5, 2.5]}     # the harmonic is usually the weaker, so a doubled period needs evidence
  # These take the variability that is not rotation. Without them the period can come out wrong.
  granulation:
    type: granulation
  flicker:
    type: drw              # a second scale: faint flares, and the instrument
    optional: true         # kept only if the data need it
  drift:
    type: granulation      # smooth changes that are slower than any rotation
    rho: {log_uniform: [100, 10000]}
    optional: true
  noise:
    type: jitter
  errors:
    type: jitter           # a factor on the stated errors, where they are too large
    sigma: 0
    scale:
    optional: true

# For the same spots in several bands, each at its own amplitude, add these.
#   under data:                 split: auto
#   under spots:                response: {first: {gain: 1}, others: {}}
#   under each other term:      each: true

fit:
  lines: 2           # weaker periodic signals that may be set aside, such as K2's roll

sample:
  ess: 1000          # effective samples wanted of each parameter
