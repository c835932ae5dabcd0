! The sum of exp(x_i) - sqrt(i) x_i in both Fortran conventions, and ways of misbehaving.

subroutine value(f, x, n)
  integer :: n, i
  double precision :: f, x(n)
  f = sum([(exp(x(i)) - sqrt(dble(i)) * x(i), i = 1, n)])
end subroutine

subroutine grad(g, x, n)
  integer :: n, i
  double precision :: g(n), x(n)
  g = [(exp(x(i)) - sqrt(dble(i)), i = 1, n)]
end subroutine

subroutine evalfg(n, x, f, g, nexp)
  integer :: n, nexp, first_n
  double precision :: x(n), f, g(n)
  double precision, pointer :: nowhere => null()
  common /state/ first_n
  call value(f, x, n)
  call grad(g, x, n)
  select case (nexp)
  case (2)
    stop
  case (3)
    stop 7
  case (4)
    nowhere = f
  case (5)  ! Right only if no earlier run has left its n in COMMON.
    if (first_n == 0) first_n = n
    f = f + (first_n - n)
  case (6)
    print *, 'chatter'
    write (17, *) f
  end select
end subroutine
