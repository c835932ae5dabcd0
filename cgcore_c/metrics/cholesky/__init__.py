"""The Cholesky factorisation of a sparse matrix."""
