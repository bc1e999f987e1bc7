# The celerite paper's example 4: the red giant KIC 11615890
#
# Foreman-Mackey, Agol, Ambikasaran and Angus (2017), with its priors, which suit that star alone:
# numax is 171.94 µHz and dnu 13.28 µHz. For any other, use the asteroseismic config.

data:
  unit: ppm

kernel:
  granulation:
    type: granulation
    S0: {log_uniform: [exp(-15), exp(15)]}
    w0: {log_uniform: [exp(-15), exp(15)]}
  modes:
    type: oscillations
    orders: 7
    degrees: [0]
    numax: {log_uniform: [130 uHz, 190 uHz]}
    dnu: {log_uniform: [12.5 uHz, 13.5 uHz]}
    epsilon: {normal: [0, 1]}
    amplitude: {log_uniform: [exp(-15), exp(15)]}
    width: {log_uniform: [exp(-3), exp(3)]}
    Q: {log_uniform: [exp(-15), exp(15)]}
  noise:
    type: jitter
    sigma: {log_uniform: [exp(-15), exp(15)]}

mean: 0
