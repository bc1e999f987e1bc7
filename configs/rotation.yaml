# The rotation period of a spotted star
#
# It works as it stands: a parameter left out is free, under a prior scaled to the data.
# "celcli check rotation.yaml DATA" shows those priors. The answer is spots.period, in days.

data:
  unit: auto         # parts per thousand for a flux; magnitudes stay as they are
  # clip: 4          # drop flares: points over 4 sigma from the model

kernel:
  spots:
    type: rotation_sho     # rings at the period and at half of it
    # period: {log_uniform: [0.2, 50]}
  # These two take the variability that is not rotation. Without them the period can come out wrong.
  granulation:
    type: granulation
  noise:
    type: jitter

sample:
  ess: 1000          # effective samples wanted of each parameter
