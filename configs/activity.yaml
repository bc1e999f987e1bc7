# A planet in the velocities of an active star, with the indicators of its activity
#
# It works as it stands. The indicators (FWHM, BIS, log R'HK and the like) may be columns beside the velocities, rows
# labelled with their names, or files named for them. "celcli check" lists those that were found.

answer: [b.period, b.K]     # this is what the verdict judges

series:
  rv:
    kind: rv         # in m/s, or brought to that from km/s
    split: auto      # a series for each instrument: by the column that names them, or else by file
  index:
    split: indicators      # or one entry for each, as in fwhm: {kind: other, value: fwhm, error: sig_fwhm}
    clip: auto             # set their glitches aside

# star: {mass: {normal: [1.0, 0.05]}}     # in solar masses; it gives m sin i

kernel:
  activity:
    type: quasi_periodic
    sigma: 1                               # the gains hold each series' size
    period: {log_uniform: [1.2, 100]}      # days; narrow it if the light curve shows the rotation
    response:
      others: {slope: }                    # every series sees gain × G + slope × dG/dt
  noise:
    type: jitter
    each: true
  # A part that is optional is kept only if the data need it.
  night:
    type: nightly                          # an error that the exposures of one night share
    series: rv
    optional: true

mean:
  level:
    type: constant
    each: true
  trend:
    type: polynomial                       # a distant companion's pull
    c0: 0
    series: rv
    optional: true
  b:
    type: keplerian
    # e: 0                                 # a circular orbit
    # period: 1.6739035                    # if it transits, give the period and t0: numbers, or normal priors
    # t0: 7140.71941                       # in the velocities' time system
