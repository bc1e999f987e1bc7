# The celerite paper's example 3: the rotation of KIC 1430163
#
# Foreman-Mackey, Agol, Ambikasaran and Angus (2017), with its priors. It finds a period of 3.80 ± 0.15 days.

data:
  unit: ppt
  quality: strict

kernel:
  spots:
    type: rotation
    variance: {log_uniform: [exp(-10), 1]}
    timescale: {log_uniform: [exp(1.5), exp(5)]}
    period: {log_uniform: [exp(-3), exp(5)]}
    factor: {log_uniform: [exp(-5), exp(5)]}

mean: 0
