"""Local optima of a posterior: where to start, how to reach each optimum, and the curvature there."""
