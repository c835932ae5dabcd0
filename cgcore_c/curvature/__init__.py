"""Measuring the Hessian by ask and tell, and the termination test that is built on it."""
