! Writes a deck as a program does: with every variable of the group, set or not.
program writer
  character(len=12) :: problem(3) = '', method(4) = '', label = '', library = '', x0_file = ''
  integer :: n(5) = 0, grid(3) = 0, m = 0, n_first = 0, n_last = 0, n_step = 0
  double precision :: gtol = 1d-6, x0(10) = 0
  namelist /run/ problem, method, label, library, x0_file, n, grid, m, n_first, n_last, n_step, &
    gtol, x0
  problem(1) = 'raydan1'
  method(1:2) = ['fr', 'hz']
  n(1:2) = [2, 3]
  x0(1) = 1.5d0
  write (*, nml=run)
end program
