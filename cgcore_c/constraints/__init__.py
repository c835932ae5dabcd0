"""Linear and nonlinear constraints: projections, multipliers and the tangent space."""
