# The celerite paper's example 1: one simulated oscillator
#
# Foreman-Mackey, Agol, Ambikasaran and Angus (2017), with its priors. The truth is S0 = 1, w0 = Q = e².

data:
  unit: raw

kernel:
  sho:
    type: sho
    S0: {log_uniform: [exp(-10), exp(10)]}
    Q: {log_uniform: [exp(-10), exp(10)]}
    w0: {log_uniform: [exp(-10), exp(10)]}

mean: 0
