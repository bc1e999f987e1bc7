kernel: {drift: {type: drw}, noise: {type: jitter}}
