! The objective of bowl.c, with c = nexp.
subroutine evalfg(n, x, f, g, nexp)
  integer :: n, nexp, i
  double precision :: x(n), f, g(n)
  f = sum([(i * (x(i) - nexp)**2 + (x(i) - nexp)**4, i = 1, n)])
  g = [(2 * i * (x(i) - nexp) + 4 * (x(i) - nexp)**3, i = 1, n)]
end subroutine

! The C library has a function of this name too.
subroutine gamma(n, x, f, g)
  integer :: n, calls
  double precision :: x(n), f, g(n)
  common /tally/ calls
  calls = calls + 1
  if (n < 0) print *, calls
  call evalfg(n, x, f, g, 1)
end subroutine
