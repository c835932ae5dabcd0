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

! A bowl whose weights are in COMMON, and routines to call before and after it.

subroutine bowl(n, x, f, g)
  integer :: n
  double precision :: x(n), f, g(n), weight
  common /model/ weight
  f = weight * sum((x - 2)**2)
  g = 2 * weight * (x - 2)
end subroutine

subroutine fill
  double precision :: weight
  common /model/ weight
  weight = 3
end subroutine

subroutine begin(n, x, nexp)
  integer :: n, nexp
  double precision :: x(n)
  call fill
  x = 10 * nexp
end subroutine

subroutine report(n, x, f, g, status)
  integer :: n, status
  double precision :: x(n), f, g(n)
  write (18, *) n, status, f, x(n), g(n)
  stop
end subroutine

subroutine refuse
  stop 5
end subroutine
