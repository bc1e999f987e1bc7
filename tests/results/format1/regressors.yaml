kernel: {drift: {type: drw}, noise: {type: jitter}}
mean: {trend: {type: polynomial}, sky: {type: regressors, columns: [airmass]}}
