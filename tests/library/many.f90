! Interleave so many solves, with so many calls of each in turn, and count those that end right.
program many
  implicit none
  integer, parameter :: n = 2, m = 1
  type solve
    double precision :: x(n) = 0, f, g(n), wa(2*m*n + 5*n + 11*m*m + 8*m), dsave(29)
    integer :: iwa(3*n), isave(44)
    logical :: lsave(4)
    character(60) :: task = 'START', csave
  end type
  type(solve), allocatable :: solves(:)
  double precision :: unused(n) = 0, weights(n) = [1, 3]
  integer :: nbd(n) = 0, total, at_once, right, i, k
  character(20) :: argument
  logical :: going

  call get_command_argument(1, argument)
  read (argument, *) total
  call get_command_argument(2, argument)
  read (argument, *) at_once
  allocate (solves(total))
  right = 0
  going = .true.
  do while (going)
    going = .false.
    do i = 1, total
      associate (s => solves(i), centre => 1 + 1d-5*i)
        do k = 1, at_once
          if (all(s%task(1:2) /= ['ST', 'FG', 'NE'])) exit
          going = .true.
          call setulb(n, m, s%x, unused, unused, nbd, s%f, s%g, 1d7, 1d-6, s%wa, s%iwa, s%task, &
                      -1, s%csave, s%lsave, s%isave, s%dsave)
          if (s%task(1:2) == 'FG') then
            s%f = sum(weights*(s%x - centre)**2)
            s%g = 2*weights*(s%x - centre)
          end if
          if (s%task(1:4) == 'CONV' .and. all(abs(s%x - centre) < 1d-4)) right = right + 1
        end do
      end associate
    end do
  end do
  print *, right
end program
