series:
  light: {files: "[ab].csv", split: file, exposure: 0.04, clip: 4}
  speed: {files: flares.csv, value_unit: km/s, bin: 0.1}
kernel:
  drift: {type: drw, series: light}
  noise: {type: jitter, each: true, b: {sigma: {same_as: noise.a.sigma}}}
mean:
  level: {type: constant, each: true}
  sky: {type: regressors, columns: [airmass], series: a}
