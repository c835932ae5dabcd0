"""Nonlinear conjugate gradient minimisation."""
