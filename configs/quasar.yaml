# A quasar or other AGN, as a damped random walk
#
# It works as it stands, on magnitudes or fluxes. The answers are drw.sigma and drw.tau, in the observer's days.
# A tau above about a tenth of the data's span is biased low, however small its error.

data:
  unit: auto
  # select: {filtercode: zr}     # one band of a file that holds several

kernel:
  drw:
    type: drw
  noise:
    type: jitter           # survey errors are often too small
