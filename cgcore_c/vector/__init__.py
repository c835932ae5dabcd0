"""Fused passes over the vectors: the only code of the solver that touches n numbers."""
