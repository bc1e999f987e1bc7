# The celerite paper's example 2: a kernel that is not the truth
#
# Foreman-Mackey, Agol, Ambikasaran and Angus (2017), with its priors. The true period, 2π / qp.ringing.w0, is 1.
# "celcli bic example2.yaml DATA --sho 3" repeats its choice of model.

data:
  unit: raw

kernel:
  qp:
    type: product
    factors:
      ringing:
        type: sho
        S0: {log_uniform: [exp(-15), exp(5)]}
        Q: {log_uniform: [exp(-10), exp(10)]}
        w0: {log_uniform: [exp(-10), exp(10)]}
      envelope:
        type: granulation
        S0: 1              # only the product of the amplitudes matters
        w0: {log_uniform: [exp(-5), exp(5)]}

mean: 0
