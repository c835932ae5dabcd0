"""x_scale and the inverse Hessian, from C and from Fortran."""

from pathlib import Path

import numpy as np
import pytest
from linking import config, output_of

C = r"""
#include <stdio.h>
#include "cgcore.h"
int fg(ptrdiff_t n, const double *x, double *f, double *g, void *data) {
    *f = 1 + 2e6 * x[0] * x[0] + x[1] * x[1] / 8; g[0] = 4e6 * x[0]; g[1] = x[1] / 4;
    return 0;
}
int main(void) {
    double x[] = {1e-3, 3}, scale[] = {1e-3, 2}, bad[] = {1, 0}, v[] = {1, 1};
    cgcore_solver *s = cgcore_new(2, NULL);
    if (!cgcore_apply_hess_inv(s, v, v) || !cgcore_set_scale(s, bad)) return 1;
    if (cgcore_set(s, "x_scale", 2) || cgcore_set_scale(s, scale)) return 2;
    if (cgcore_minimize(s, x, fg, NULL) || cgcore_apply_hess_inv(s, v, v)) return 3;
    printf("%g %.9g %.9g\n", cgcore_get(s, "measured"), v[0], v[1]);
    cgcore_free(s);
    return 0;
}
"""
FORTRAN = """
use cgcore
type(cgcore_solver) :: s
real(8) :: x(2) = [1d-3, 3d0], f, g(2), v(2)
call s%init(x)
call s%set_scale([1d-3, 2d0])
do while (s%next(x, f, g))
  f = 1 + 2d6 * x(1)**2 + x(2)**2 / 8
  g = [4d6 * x(1), x(2) / 4]
end do
call s%apply_hess_inv([1d0, 1d0], v)
print *, s%get("measured"), v
end
"""


@pytest.mark.parametrize(("compiler", "name"), [("cc", "fit.c"), ("gfortran", "fit.f90")])
def test_the_inverse_hessian_of_a_quadratic_is_measured(compiler, name, build, tmp_path):
    (tmp_path / name).write_text(C if compiler == "cc" else FORTRAN)
    first = config("--cflags") if compiler == "cc" else Path(config("--fortran-source"))
    program = build(compiler, first, tmp_path / name, config("--libs"))
    printed = np.array(output_of(program).split(), float)
    np.testing.assert_allclose(printed, [1, 2.5e-7, 4], rtol=1e-6)
