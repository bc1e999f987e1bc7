data: {exposure: 0.04}
kernel: {noise: {type: jitter}}
mean: {level: {type: constant}, planet: {type: transit, period: {uniform: [1, 1.5]}, q1: 0.4, q2: 0.3}}
