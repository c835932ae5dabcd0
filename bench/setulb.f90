! One solve through setulb, linked with either library: setulb PROBLEM N M
! It prints the calls, the iterations, the processor's seconds inside setulb, f and the task.
program through_setulb
  implicit none
  character(60) :: problem, text, task, csave
  integer :: n, m, i, isave(44)
  integer, allocatable :: nbd(:), iwa(:)
  double precision, allocatable :: x(:), l(:), u(:), g(:), wa(:), weight(:)
  double precision :: f, dsave(29), pgtol, began, ended, processor
  logical :: lsave(4)

  call get_command_argument(1, problem)
  call get_command_argument(2, text)
  read (text, *) n
  call get_command_argument(3, text)
  read (text, *) m
  allocate (x(n), l(n), u(n), g(n), nbd(n), iwa(3 * n), wa(2 * m * n + 5 * n + 11 * m * m + 8 * m))
  weight = [(modulo(i * 0.6180339887498949d0, 1d0), i=1, n)]  ! Evenly spread over (0, 1).
  call set_up()

  task = 'START'
  processor = 0
  do while (task == 'START' .or. task(1:2) == 'FG' .or. task == 'NEW_X')
    if (task(1:2) == 'FG') call evaluate()
    call cpu_time(began)
    call setulb(n, m, x, l, u, nbd, f, g, 0d0, pgtol, wa, iwa, task, -1, csave, lsave, isave, dsave)
    call cpu_time(ended)
    processor = processor + (ended - began)
  end do
  print '(2(i0, 1x), 2(es23.15e3, 1x), a)', isave(34), isave(30), processor, f, trim(task)

contains

  subroutine set_up()
    pgtol = 1d-5
    nbd = 0
    l = 0
    u = 0
    x = 0
    select case (problem)
    case ('rosenbrock', 'boxed-rosenbrock')
      x(1::2) = -1.2d0 + 0.2d0 * weight(1::2)
      x(2::2) = 1
      if (problem /= 'rosenbrock') nbd(1::4) = 3
      u = 0.5d0
    case ('boxed-chain')
      x = 3
      nbd = 2
      l(1::2) = 1
      l(2::2) = -100
      u = 100
    case ('denoising')
      nbd = 2
      u = 1
      x = 0.5d0
    case ('scaled-cosh')
      x = 1
      weight = 100**weight
    case ('deconvolution')
      nbd = 1
    case ('obstacle')
      nbd = 1
      l = -0.05d0
    end select
  end subroutine

  subroutine evaluate()
    double precision :: r, root
    f = 0
    g = 0
    select case (problem)
    case ('rosenbrock', 'boxed-rosenbrock')
      do i = 1, n, 2
        r = x(i + 1) - x(i)**2
        f = f + 100 * r**2 + (1 - x(i))**2
        g(i) = -400 * r * x(i) - 2 * (1 - x(i))
        g(i + 1) = 200 * r
      end do
    case ('boxed-chain')
      f = (x(1) - 1)**2
      g(1) = 2 * (x(1) - 1)
      do i = 2, n
        r = x(i) - x(i - 1)**2
        f = f + 4 * r**2
        g(i) = 8 * r
        g(i - 1) = g(i - 1) - 16 * r * x(i - 1)
      end do
    case ('denoising')  ! Smoothed total variation of a noisy square wave.
      g = x - (mod([(i / 50, i=1, n)], 2) + 0.6d0 * (weight - 0.5d0))
      f = sum(g**2) / 2
      do i = 2, n
        root = sqrt((x(i) - x(i - 1))**2 + 1d-2)
        f = f + root - 0.1d0
        g(i) = g(i) + (x(i) - x(i - 1)) / root
        g(i - 1) = g(i - 1) - (x(i) - x(i - 1)) / root
      end do
    case ('scaled-cosh')
      f = sum(2 * weight * sinh(x / 2)**2)
      g = weight * sinh(x)
    case ('deconvolution')  ! Non-negative least squares under a blur of three points.
      do i = 2, n - 1
        r = 0.6d0 * x(i) + 0.2d0 * (x(i - 1) + x(i + 1)) - weight(i)**4
        f = f + r**2 / 2
        g(i - 1:i + 1) = g(i - 1:i + 1) + r * [0.2d0, 0.6d0, 0.2d0]
      end do
    case ('membrane', 'obstacle')
      call membrane(x, g, nint(sqrt(n / 1.5d0)), n / nint(sqrt(n / 1.5d0)))
    case default
      error stop 'unknown problem'
    end select
  end subroutine

  ! The area of a loaded membrane with fixed edges, in units of a cell's. N must be 6 k**2.
  subroutine membrane(v, slope, nx, ny)
    integer, intent(in) :: nx, ny
    double precision, intent(in) :: v(nx, ny)
    double precision, intent(out) :: slope(nx, ny)
    double precision, allocatable :: p(:, :), pull(:, :)
    double precision :: dx, dy, area, load
    integer :: j
    allocate (p(0:nx + 1, 0:ny + 1), pull(0:nx + 1, 0:ny + 1), source=0d0)
    p(1:nx, 1:ny) = v
    do j = 0, ny
      do i = 0, nx
        dx = nx * (p(i + 1, j) - p(i, j))
        dy = nx * (p(i, j + 1) - p(i, j))
        area = sqrt(1 + dx**2 + dy**2)
        load = 1 + sin(5d0 * i / nx + 2d0 * j / ny)
        f = f + (area - 1) + load * p(i, j)
        pull(i + 1, j) = pull(i + 1, j) + nx * dx / area
        pull(i, j + 1) = pull(i, j + 1) + nx * dy / area
        pull(i, j) = pull(i, j) - nx * (dx + dy) / area + load
      end do
    end do
    slope = pull(1:nx, 1:ny)
  end subroutine
end program
