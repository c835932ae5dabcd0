"""The sparse metric: a Hessian measured by differences of gradients, and factored."""
