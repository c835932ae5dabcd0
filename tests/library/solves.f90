! As solves.c, through the Fortran module.
module objective
  use, intrinsic :: iso_c_binding
  implicit none
  real(c_double) :: edge
  interface
    integer(c_int) function sheet(n, x, f, g, edge) bind(c)
      import
      integer(c_ptrdiff_t), value :: n
      real(c_double) :: x(n), f, g(n), edge
    end function
  end interface
contains
  subroutine fg(n, x, f, g)
    integer, intent(in) :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: f, g(n)
    if (sheet(int(n, c_ptrdiff_t), x, f, g, edge) /= 0) error stop
  end subroutine

  integer(c_int64_t) function bits_of(n, numbers)
    integer :: n, i
    real(c_double) :: numbers(n)
    bits_of = 0
    do i = 1, n
      bits_of = ieor(ishftc(bits_of, 1), transfer(numbers(i), bits_of))
    end do
  end function
end module

program solves
  use cgcore
  use objective
  implicit none
  character(40) :: method, option, value, way
  integer :: rows, is_grid, is_bounded, n, i, failure
  real(c_double), allocatable :: x(:, :), g(:, :), lower(:, :), wide(:, :)
  real(c_double) :: f
  type(cgcore_solver) :: s

  call get_command_argument(1, way)
  if (way == 'refusals') call refusals()
  do
    read (*, *, iostat=failure) method, rows, is_grid, is_bounded, edge, option, value
    if (failure /= 0) exit
    n = 12 * rows
    x = reshape([(mod(i, 5) / 4d0, i=0, n - 1)], [12, rows])
    lower = reshape([((-mod(i, 3)) / 16d0, i=0, n - 1)], [12, rows])
    g = x
    if (is_bounded == 0) deallocate (lower)
    if (is_grid == 1) call s%init(x, method, lower=lower)
    if (is_grid == 0) call s%init(x, method, lower=lower, grid=[n])
    call s%set('maxiter', merge(12, 60, rows > 100))
    call s%set(option, value)
    if (way == 'callback') then
      call s%minimize(x, fg)
      call s%stop(f=f, g=g)
    else  ! With an x that is not contiguous, and so moves at every call.
      allocate (wide(13, rows))
      wide(2:, :) = x
      do while (s%next(wide(2:, :), f, g))
        call fg(n, wide(2:, :), f, g)
      end do
      x = wide(2:, :)
      deallocate (wide)
    end if
    print '(2(a, 1x), 4(i0, 1x), 2(z16.16, 1x), z16.16)', s%reason(), s%get_text('metric'), &
      s%status(), nint([s%get('nit'), s%get('nfev'), s%get('nactive')]), &
      bits_of(1, [f]), bits_of(n, x), bits_of(n, g)
  end do
  call s%free()

contains

  subroutine refusals()
    real(c_double) :: y(4), z(3)
    y = 1
    call show(s%next(y, f, z))
    call s%init(y, 'nope', lower=0d0)
    call show(s%next(y, f, y))
    call s%init(y, gtol=-1d0, maxiter=5)
    call s%minimize(y, fg)
    call show(any(y /= 1))
    call s%init(y, upper=z)
    call show(s%success())
    call s%init(y, lower=1d0, upper=0d0)
    call show(s%success())
    call s%init(y)
    call show(s%next(y, f, z))
  end subroutine

  subroutine show(went_on)
    logical :: went_on
    print '(l1, 1x, i0, 2(1x, a))', went_on, s%status(), s%reason(), s%message()
  end subroutine
end program
