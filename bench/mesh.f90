! A soap film under pressure on a graded mesh of triangles, through setulb: mesh SIDE M
! The points are numbered at random. It prints the calls, the energy and the task.
program mesh
  implicit none
  character(60) :: text, task, csave
  integer :: side, n, m, i, j, isave(44)
  integer, allocatable :: point(:, :), nbd(:), iwa(:)
  double precision, allocatable :: px(:, :), py(:, :), x(:), g(:), bound(:), wa(:)
  double precision :: f, dsave(29), a, b
  logical :: lsave(4)

  call get_command_argument(1, text)
  read (text, *) side
  call get_command_argument(2, text)
  read (text, *) m
  n = side**2
  allocate (point(0:side + 1, 0:side + 1), px(0:side + 1, 0:side + 1), py(0:side + 1, 0:side + 1))
  allocate (x(n), g(n), bound(n), nbd(n), iwa(3 * n), wa(2 * m * n + 5 * n + 11 * m * m + 8 * m))
  point = 0  ! The edge is fixed.
  point(1:side, 1:side) = reshape(shuffled(n), [side, side])
  do concurrent (i=0:side + 1, j=0:side + 1)
    a = i / (side + 1d0)
    b = j / (side + 1d0)
    px(i, j) = a * sqrt(max(a, b))
    py(i, j) = b * sqrt(max(a, b))
  end do

  x = 0
  bound = 0
  nbd = 0
  task = 'START'
  do while (task == 'START' .or. task(1:2) == 'FG' .or. task == 'NEW_X')
    if (task(1:2) == 'FG') call evaluate()
    call setulb(n, m, x, bound, bound, nbd, f, g, 0d0, 1d-4 / n, wa, iwa, task, -1, csave, lsave, &
                isave, dsave)
  end do
  print '(i0, 1x, es23.15e3, 1x, a)', isave(34), f, trim(task)

contains

  function shuffled(n) result(order)
    integer, intent(in) :: n
    integer :: order(n), k, other
    integer(8) :: state
    state = 1
    do k = 1, n
      state = mod(48271 * state, 2147483647_8)
      other = 1 + int(mod(state, int(k, 8)))
      order(k) = order(other)
      order(other) = k
    end do
  end function

  subroutine evaluate()
    integer :: i, j
    f = 0
    g = 0
    do j = 0, side
      do i = 0, side
        call add_triangle([i, i + 1, i + 1], [j, j, j + 1])
        call add_triangle([i, i + 1, i], [j, j + 1, j + 1])
      end do
    end do
  end subroutine

  subroutine add_triangle(is, js)
    integer, intent(in) :: is(3), js(3)
    double precision, parameter :: pressure = 2
    double precision :: cx(3), cy(3), u(3), dx(3), dy(3), area, ux, uy, stretch
    integer :: k, corner(3)
    do k = 1, 3
      corner(k) = point(is(k), js(k))
      cx(k) = px(is(k), js(k))
      cy(k) = py(is(k), js(k))
      u(k) = 0
      if (corner(k) > 0) u(k) = x(corner(k))
    end do
    dx = cy([2, 3, 1]) - cy([3, 1, 2])
    dy = cx([3, 1, 2]) - cx([2, 3, 1])
    area = dot_product(cx, dx) / 2
    dx = dx / (2 * area)
    dy = dy / (2 * area)
    ux = dot_product(dx, u)
    uy = dot_product(dy, u)
    stretch = sqrt(1 + ux**2 + uy**2)
    f = f + area * (stretch - 1 - pressure * sum(u) / 3)
    do k = 1, 3
      if (corner(k) > 0) then
        g(corner(k)) = g(corner(k)) + area * ((ux * dx(k) + uy * dy(k)) / stretch - pressure / 3)
      end if
    end do
  end subroutine
end program
