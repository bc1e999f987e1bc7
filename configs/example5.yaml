# The celerite paper's example 5: a transit on a spotted star
#
# Foreman-Mackey, Agol, Ambikasaran and Angus (2017), with its priors.
# The truth is period 8, ror 0.015, duration 0.5, t0 0, and b, q1 and q2 all 0.5.

data:
  unit: ppt
  exposure: 0.018812

kernel:
  spots:
    type: rotation
    variance: {log_uniform: [exp(-10), 1]}
    timescale: {log_uniform: [exp(1.5), exp(5)]}
    period: {log_uniform: [exp(-3), exp(5)]}
    factor: {log_uniform: [exp(-5), exp(5)]}
  noise:
    type: jitter
    sigma: {log_uniform: [exp(-5), 1]}

mean:
  level:
    type: constant
    value: {uniform: [-0.5, 0.5]}
  planet:
    type: transit
    period: {log_uniform: [7.9, 8.1]}
    ror: {log_uniform: [0.005, 0.1]}
    duration: {log_uniform: [0.4, 0.6]}
    t0: {uniform: [-0.1, 0.1]}
    b: {uniform: [0, 1]}
    q1: {uniform: [0, 1]}
    q2: {uniform: [0, 1]}
