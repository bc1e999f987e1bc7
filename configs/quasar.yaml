# A quasar or other AGN, as a damped random walk
#
# It works as it stands, on magnitudes or fluxes. The verdict says when the data are too short to measure tau.

answer: [drw.sigma, drw.tau]     # tau is in the observer's days

data:
  unit: auto
  # select: {filtercode: zr}     # one band of a file that holds several

kernel:
  drw:
    type: drw
  noise:
    type: jitter           # survey errors are often too small
  errors:
    type: jitter           # a factor on the stated errors, where they are too large
    sigma: 0
    scale:
    optional: true         # kept only if the data need it

# For one walk in several bands, each at its own amplitude, add these. The `lag` config also measures their delays.
#   under data:     split: auto
#   under drw:      response: {first: {gain: 1}, others: {}}
#   under noise:    each: true
