from cgcore_c.models.model cimport Model
from cgcore_c.vector.sweep cimport Sweeper

ctypedef struct DenseMatrix:
    # A symmetric matrix: the triangle, plus the sum of left_k right_k' over the pending terms.
    Py_ssize_t n, stride
    Py_ssize_t padded  # n in whole tiles. Every vector has zeros from n to here.
    double* entries
    int terms, max_terms
    double* left
    double* right
    Py_ssize_t parts  # Of equal area, and each with its own part of a product.
    double* partial_products
    Sweeper sweeper  # For its threads alone.
    bint backward  # The order in which the last pass took the parts, which changes no bit.

ctypedef struct Dense:
    Model limited  # L-BFGS, which makes the first steps and from which the matrix is formed.
    long long steps  # That it has learned.
    bint is_formed
    # H = scale M over the free variables. dense_bounds.pxi says what the rest of M holds.
    DenseMatrix matrix
    double scale
    int* is_fixed  # 1 for a variable that M keeps on its bound. NULL without bounds.
    bint has_product
    double* gradient
    double* product  # M times the free part of `gradient`.
    # These keep nothing from one call to the next.
    double* s
    double* free_part
    double* other_product
