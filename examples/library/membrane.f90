! A loaded membrane that sags onto a floor, which is a lower bound on its height u.
! The solver learns from the shape of u that it holds a grid, and preconditions for that.
!
!     gfortran $(cgcore config --fortran-source) membrane.f90 $(cgcore config --libs)
program membrane
  use, intrinsic :: iso_fortran_env, only: real64
  use cgcore, only: cgcore_solver
  implicit none
  integer, parameter :: nx = 127, ny = 63
  real(real64), parameter :: h = 1d0 / (ny + 1), load = 10, floor = -0.5d0
  real(real64) :: u(nx, ny), g(nx, ny), f
  type(cgcore_solver) :: solver

  u = 0
  call solver%init(u, lower=floor, gtol=1d-8)
  do while (solver%next(u, f, g))  ! Each call asks for f and g at a new u.
    call energy(u, f, g)
  end do

  print '(a)', solver%message()
  print '(a, f9.6, a, i0, a, i0, 2a)', 'energy ', f, ', points on the floor ', &
    nint(solver%get('nactive')), ', calls ', nint(solver%get('nfev')), ', metric ', &
    solver%get_text('metric')
  if (.not. solver%success()) error stop
  call solver%free()

contains

  subroutine energy(u, f, g)
    real(real64), intent(in) :: u(nx, ny)
    real(real64), intent(out) :: f, g(nx, ny)
    ! The five-point Laplacian, with u = 0 around the edge.
    g = 4 * u - eoshift(u, 1, dim=1) - eoshift(u, -1, dim=1) &
      - eoshift(u, 1, dim=2) - eoshift(u, -1, dim=2)
    f = sum(u * (g / 2 + h**2 * load))
    g = g + h**2 * load
  end subroutine
end program
