"""The shape of a posterior, as the fit, the chain and the evidence all see it: its modes, and densities near them."""
