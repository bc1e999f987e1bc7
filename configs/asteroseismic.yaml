# numax and dnu of solar-like oscillations
#
# It works as it stands, and finds numax itself below the Nyquist frequency.

answer: [modes.numax, modes.dnu]     # in cycles a day and in µHz; this is what the verdict judges

data:
  unit: ppm
  clip: auto         # set flares and glitches aside: two of them ripple the spectrum like a comb

kernel:
  modes:
    type: oscillations
    orders: 7              # radial orders about numax
    centred: true          # keep them there
    degrees: [0, 1]        # without the dipole modes, dnu comes out wrong for most stars;
                           # [0, 1, 2] makes it more exact, in nearly three times the time
    # numax: {log_uniform: [100 uHz, 160 uHz]}
  granulation:
    type: granulation
  background:
    type: granulation      # a second scale, or activity and drifts
  noise:
    type: jitter
  # A part that is optional is kept only if the data need it.
  third:
    type: granulation      # a third scale
    optional: true
  errors:
    type: jitter           # a factor on the stated errors, where they are too large
    sigma: 0
    scale:
    optional: true
