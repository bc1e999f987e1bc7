"""From a problem to its best parameters: starts, local maxima, curvature and clipping."""
