kernel: {drift: {type: drw}, noise: {type: jitter}}
mean: {type: offsets}
