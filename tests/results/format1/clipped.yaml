kernel: {drift: {type: drw}, noise: {type: jitter}}
data: {clip: 4, select: {camera: north}}
