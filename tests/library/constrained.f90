! The problem of constrained.c, with the matrix in Fortran's order.
program constrained
  use cgcore
  implicit none
  type(cgcore_solver) :: solver
  double precision :: a(2, 3), x(3) = 0, f, g(3)
  double precision, parameter :: point(3) = [1, 2, 3]
  a(1, :) = 1
  a(2, :) = [1, -1, 0]
  call solver%init(x)
  call solver%set_linear_constraints(a, [1d0, 0.5d0], [1d0, 1d300])
  do while (solver%next(x, f, g))
    g = point * (x - point)
    f = sum(0.5d0 * g * (x - point))
  end do
  print '(a, 3es26.17)', solver%reason(), x
  call solver%set_linear_constraints(transpose(a), lower=[1d0, 1d0, 1d0])
  print '(a)', solver%message()
  call solver%free()
end program
