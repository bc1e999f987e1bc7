# A transiting planet on a variable star
#
# Put a range about the period below, or give it with --set 'planet.period={log_uniform: [1, 5]}'.
# The epoch, depth and duration are found by a box search. For a second planet, add another part like the first.

data:
  unit: ppt
  # exposure: auto         # average the model over each exposure: without it, 30-minute data can give too large a ror

kernel:
  star:
    type: granulation
  # spots: {type: sho}     # for an active star
  noise:
    type: jitter

mean:
  level:
    type: constant
  planet:
    type: transit
    period: {log_uniform: [0.5, 20]}     # days
    # b: {uniform: [0, 1.2]}             # allow a grazing transit
