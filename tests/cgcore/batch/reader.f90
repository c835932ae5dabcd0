! Reads each file named on the command line as gfortran does, and prints a line about it:
! a NAMELIST group from *.nml, and four reals, list-directed, from any other.
program reader
  implicit none
  double precision :: gtol, x0(4)
  integer :: maxiter, i, unit, status
  logical :: accelerate
  character(len=200) :: label, path
  namelist /run/ gtol, maxiter, accelerate, label, x0

  do i = 1, command_argument_count()
    call get_command_argument(i, path)
    gtol = -7; maxiter = -7; accelerate = .false.; label = 'unset'; x0 = -7
    open (newunit=unit, file=path, status='old')
    if (index(path, '.nml') > 0) then
      read (unit, nml=run, iostat=status)
    else
      read (unit, *, iostat=status) x0
    end if
    close (unit)
    if (status /= 0) then
      print '(a)', 'error'
    else
      print '(5es26.17e3, i12, l2, 1x, a)', x0, gtol, maxiter, accelerate, trim(label)
    end if
  end do
end program
