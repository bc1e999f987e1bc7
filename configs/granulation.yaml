# A star's convective background, at two scales
#
# It works as it stands. The two terms are alike, so either may come out as the faster one.
# If the star shows oscillations too, use the asteroseismic config.

data:
  unit: ppm

kernel:
  granulation:
    type: granulation      # sigma in ppm; the spectrum turns down at the frequency 1 / rho
  background:
    type: granulation      # a second scale, or activity and drifts
  noise:
    type: jitter
