kernel:
  qp:
    type: product
    factors:
      ringing: {type: sho, rho: {normal: [1, 0.2]}}
      envelope: {type: matern32, sigma: 1}
  drift: {type: drw, tau: {same_as: qp.envelope.rho}}
