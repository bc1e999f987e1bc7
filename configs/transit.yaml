# A transiting planet on a variable star
#
# It works as it stands: a search finds the period, epoch, depth and duration. A narrower range of periods, below or with
# --set 'planet.period={log_uniform: [1, 5]}', finds a fainter planet. For a second one, add another part like the first.

answer: [planet.period, planet.ror]     # this is what the verdict judges

data:
  unit: ppt
  exposure: auto     # average the model over each exposure: without it, 30-minute data can give too large a ror
  clip: auto         # set flares and glitches aside

kernel:
  star:
    type: granulation
  spots:
    type: rotation_sho
    Q0: {log_uniform: [1, 1000]}
    optional: true   # kept only if the data need it
  flicker:
    type: drw        # a second scale of noise: faint flares, and the instrument
    optional: true
  noise:
    type: jitter
  errors:
    type: jitter     # a factor on the stated errors, where they are too large
    sigma: 0
    scale:
    optional: true

mean:
  level:
    type: constant
  planet:
    type: transit
    period: {log_uniform: [0.15, 20]}    # days
