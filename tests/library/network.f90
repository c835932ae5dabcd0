! A chain of springs in a shuffled order, with and without its pattern. It prints the calls of each.
program network
  use cgcore
  implicit none
  integer, parameter :: n = 1009
  type(cgcore_solver) :: solver
  integer :: i, node(n)

  node = [(1 + mod(389 * i, n), i=1, n)]
  call solve("diagonal")
  call solve("learned")
  call solve("learned", node(2:), node(:n - 1))
  call solve("learned", node(2:), node(:n - 1) + 1000)
  call solve("learned", node(2:), node)
  call solve("grid", node(2:), node(:n - 1))

contains

  subroutine solve(metric, rows, columns)
    character(*), intent(in) :: metric
    integer, intent(in), optional :: rows(:), columns(:)
    double precision :: x(n), f, g(n), stretch(n)
    x = 0
    call solver%init(x, gtol=1d-9, metric=metric)
    if (present(rows)) call solver%set_sparsity(rows, columns)
    do while (solver%next(x, f, g))
      stretch = x(node) - eoshift(x(node), -1)
      f = sum(stretch**2) / 2 - sum(x) / n**2
      g(node) = stretch - eoshift(stretch, 1) - 1d0 / n**2
    end do
    if (solver%success()) then
      print '(a, 1x, i0, 1x, f9.6)', solver%get_text("metric"), int(solver%get("nfev")), x(node(n))
    else
      print '(a)', solver%message()
    end if
    call solver%free()
  end subroutine
end program
