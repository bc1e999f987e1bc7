# A pulsator's frequencies, however many there are
#
# It works as it stands: sinusoids are added while they stand above the fitted noise. The table marks harmonics,
# combinations and mirror images. 'celcli export RESULT --signals -o table.csv' writes it.

answer: [mode.period, mode.amplitude]     # this is what the verdict judges, for each frequency

data:
  unit: auto
  # split: band      # several bands, which share each amplitude: name the column that tells them apart
  clip: auto         # set flares and glitches aside

kernel:
  noise:
    type: jitter
    each: true
  # A part that is optional is kept only if the data need it.
  flicker:
    type: drw        # red noise: the star's, the instrument's, and the modes too small to be found
    optional: true
  granulation:
    type: granulation
    optional: true
  errors:
    type: jitter     # a factor on the stated errors, where they are too large
    sigma: 0
    scale:
    optional: true

mean:
  level:
    type: constant
    each: true
  mode:
    type: sinusoid
    count: auto                           # or a number; they are named mode1, mode2, ... in order of period
    max_count: 200
    period: {log_uniform: [0.01, 100]}    # days; it may reach past the Nyquist frequency
