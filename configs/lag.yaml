# The time lags between an AGN's continuum and its lines or other bands
#
# It works as it stands: give it a file for each series, the continuum first. A positive lag comes later than that.

answer: [walk.lag]     # every series' lag, in the observer's days

data:
  split: auto        # a series for each band: by the column that names them, or else by file
  # kind: flux       # or mag, where no column's name says which

kernel:
  walk:
    type: drw
    response:
      first: {gain: 1}     # the reference; to choose another, put its name here
      others:
        lag:               # within a third of the span, either way; to narrow it: {uniform: [0, 50]}
        # width:           # for a line, which is smeared as well as late
  noise:
    type: jitter
    each: true
  # A part that is optional is kept only if the data need it.
  visit:
    type: nightly          # an error of calibration that simultaneous series share, which would give a lag of 0
    gap: 0.05              # days
    each: [sigma]
    shared: true
    optional: true
  own:
    type: granulation      # a series' own slow variability, such as microlensing
    rho: {log_uniform: [1000, 30000]}     # days
    each: true
    optional: true

mean:
  level:
    type: constant
    each: true
