! cgcore for Fortran 2018. Compile this file with the program; the manual is docs/library.md.
!
!     gfortran $(cgcore config --fortran-source) program.f90 $(cgcore config --libs)
module cgcore
  use, intrinsic :: iso_c_binding
  implicit none
  private
  public :: cgcore_solver, cgcore_objective

  integer, parameter, public :: cgcore_no_memory = -3, cgcore_bad_argument = -2, &
    cgcore_running = -1, cgcore_converged = 0, cgcore_limited = 1, cgcore_no_progress = 2, &
    cgcore_bad_objective = 3, cgcore_stopped = 99

  ! A handle: copies of it are the same solver, and one of them must call free.
  type :: cgcore_solver
    private
    type(c_ptr) :: handle = c_null_ptr
    ! Why an option or an array was refused. No solve runs until the next init.
    character(:), allocatable :: refusal
    integer :: refusal_status = 0
  contains
    procedure :: init, minimize, next, get, status, success, reason, message, get_text, set_bounds
    procedure :: set_sparsity, set_scale, apply_hess_inv, set_linear_constraints
    procedure :: free => free_solver, stop => stop_solve
    procedure, private :: set_real, set_single, set_integer, set_logical, set_text
    generic :: set => set_real, set_single, set_integer, set_logical, set_text
  end type

  abstract interface
    subroutine cgcore_objective(n, x, f, g)
      import :: c_double
      integer, intent(in) :: n
      real(c_double), intent(in) :: x(n)
      real(c_double), intent(out) :: f, g(n)
    end subroutine
  end interface

  type :: callback
    procedure(cgcore_objective), pointer, nopass :: fg
  end type

  interface
    type(c_ptr) function c_new(n, method) bind(c, name="cgcore_new")
      import
      integer(c_ptrdiff_t), value :: n
      character(kind=c_char) :: method(*)
    end function
    subroutine c_free(solver) bind(c, name="cgcore_free")
      import
      type(c_ptr), value :: solver
    end subroutine
    integer(c_int) function c_set(solver, option, value) bind(c, name="cgcore_set")
      import
      type(c_ptr), value :: solver
      character(kind=c_char) :: option(*)
      real(c_double), value :: value
    end function
    integer(c_int) function c_set_text(solver, option, value) bind(c, name="cgcore_set_text")
      import
      type(c_ptr), value :: solver
      character(kind=c_char) :: option(*), value(*)
    end function
    integer(c_int) function c_set_bounds(solver, lower, upper) bind(c, name="cgcore_set_bounds")
      import
      type(c_ptr), value :: solver
      real(c_double), optional :: lower(*), upper(*)
    end function
    integer(c_int) function c_set_scale(solver, x_scale) bind(c, name="cgcore_set_scale")
      import
      type(c_ptr), value :: solver
      real(c_double), optional :: x_scale(*)
    end function
    integer(c_int) function c_apply_hess_inv(solver, v, product) &
        bind(c, name="cgcore_apply_hess_inv")
      import
      type(c_ptr), value :: solver
      real(c_double) :: v(*), product(*)
    end function
    integer(c_int) function c_set_rows(solver, m, a, lower, upper) &
        bind(c, name="cgcore_set_linear_constraints")
      import
      type(c_ptr), value :: solver
      integer(c_ptrdiff_t), value :: m
      real(c_double) :: a(*)
      real(c_double), optional :: lower(*), upper(*)
    end function
    integer(c_int) function c_set_grid(solver, ndim, shape) bind(c, name="cgcore_set_grid")
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: ndim
      integer(c_ptrdiff_t) :: shape(*)
    end function
    integer(c_int) function c_set_sparsity(solver, count, rows, columns) &
        bind(c, name="cgcore_set_sparsity")
      import
      type(c_ptr), value :: solver
      integer(c_ptrdiff_t), value :: count
      integer(c_ptrdiff_t) :: rows(*), columns(*)
    end function
    integer(c_int) function c_minimize(solver, x, objective, data) bind(c, name="cgcore_minimize")
      import
      type(c_ptr), value :: solver, x, data
      type(c_funptr), value :: objective
    end function
    integer(c_int) function c_next(solver, x, f, g) bind(c, name="cgcore_next")
      import
      type(c_ptr), value :: solver, x, f, g
    end function
    integer(c_int) function c_stop(solver, x, f, g) bind(c, name="cgcore_stop")
      import
      type(c_ptr), value :: solver, x, f, g
    end function
    pure real(c_double) function c_get(solver, name) bind(c, name="cgcore_get")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
    end function
    pure type(c_ptr) function c_get_text(solver, name) bind(c, name="cgcore_get_text")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
    end function
    pure integer(c_size_t) function c_length(text) bind(c, name="strlen")
      import
      type(c_ptr), value :: text
    end function
  end interface

contains

  ! Make a solver for arrays like x, whose shape is the grid unless one is given. A bound is one
  ! number or an array of x's size. `set` takes every other option.
  subroutine init(self, x, method, lower, upper, grid, gtol, grtol, ftol, xtol, f_target, maxiter, &
                  maxfev, max_time, line_search, memory, metric, max_change, threads, iprint)
    class(cgcore_solver), intent(inout) :: self
    real(c_double), intent(in) :: x(..)
    character(*), intent(in), optional :: method, line_search, metric
    real(c_double), intent(in), optional, contiguous :: lower(..), upper(..)
    integer, intent(in), optional :: grid(:), maxiter, maxfev, memory, threads, iprint
    real(c_double), intent(in), optional :: gtol, grtol, ftol, xtol, f_target, max_time, max_change
    integer(c_ptrdiff_t), allocatable :: axes(:)

    call self%free()
    if (present(method)) then
      self%handle = c_new(size(x, kind=c_ptrdiff_t), trim(method) // c_null_char)
    else
      self%handle = c_new(size(x, kind=c_ptrdiff_t), "auto" // c_null_char)
    end if
    allocate (axes, source=shape(x, kind=c_ptrdiff_t))
    if (present(grid)) axes = grid
    axes = axes(size(axes):1:-1)
    call note(self, c_set_grid(self%handle, size(axes, kind=c_int), axes))
    if (present(lower) .or. present(upper)) call self%set_bounds(lower, upper)
    if (present(gtol)) call self%set("gtol", gtol)
    if (present(grtol)) call self%set("grtol", grtol)
    if (present(ftol)) call self%set("ftol", ftol)
    if (present(xtol)) call self%set("xtol", xtol)
    if (present(f_target)) call self%set("f_target", f_target)
    if (present(maxiter)) call self%set("maxiter", maxiter)
    if (present(maxfev)) call self%set("maxfev", maxfev)
    if (present(max_time)) call self%set("max_time", max_time)
    if (present(line_search)) call self%set("line_search", line_search)
    if (present(memory)) call self%set("memory", memory)
    if (present(metric)) call self%set("metric", metric)
    if (present(max_change)) call self%set("max_change", max_change)
    if (present(threads)) call self%set("threads", threads)
    if (present(iprint)) call self%set("iprint", iprint)
  end subroutine

  subroutine free_solver(self)
    class(cgcore_solver), intent(inout) :: self
    call c_free(self%handle)
    self%handle = c_null_ptr
    self%refusal_status = 0
  end subroutine

  subroutine refuse(self, status, why)
    class(cgcore_solver), intent(inout) :: self
    integer, intent(in) :: status
    character(*), intent(in) :: why
    if (self%refusal_status /= 0) return
    self%refusal = why
    self%refusal_status = status
  end subroutine

  subroutine note(self, status)
    class(cgcore_solver), intent(inout) :: self
    integer(c_int), intent(in) :: status
    if (status /= 0) call refuse(self, int(status), self%message())
  end subroutine

  ! Return the array's address, or refuse it if its size is not n.
  type(c_ptr) function checked(self, name, a)
    class(cgcore_solver), intent(inout) :: self
    character(*), intent(in) :: name
    real(c_double), intent(in), target, contiguous :: a(..)
    checked = c_null_ptr
    if (.not. c_associated(self%handle)) call note(self, int(cgcore_bad_argument, c_int))
    if (self%refusal_status /= 0) return
    if (size(a, kind=c_ptrdiff_t) == int(self%get("n"), c_ptrdiff_t)) then
      checked = c_loc(a)
    else
      call refuse(self, cgcore_bad_argument, name // " differs in size from the x given to init.")
    end if
  end function

  subroutine set_real(self, option, value)
    class(cgcore_solver), intent(inout) :: self
    character(*), intent(in) :: option
    real(c_double), intent(in) :: value
    call note(self, c_set(self%handle, trim(option) // c_null_char, value))
  end subroutine

  subroutine set_single(self, option, value)
    class(cgcore_solver), intent(inout) :: self
    character(*), intent(in) :: option
    real(c_float), intent(in) :: value
    call self%set_real(option, real(value, c_double))
  end subroutine

  subroutine set_integer(self, option, value)
    class(cgcore_solver), intent(inout) :: self
    character(*), intent(in) :: option
    integer, intent(in) :: value
    call self%set_real(option, real(value, c_double))
  end subroutine

  subroutine set_logical(self, option, value)
    class(cgcore_solver), intent(inout) :: self
    character(*), intent(in) :: option
    logical, intent(in) :: value
    call self%set_integer(option, merge(1, 0, value))
  end subroutine

  subroutine set_text(self, option, value)
    class(cgcore_solver), intent(inout) :: self
    character(*), intent(in) :: option, value
    call note(self, c_set_text(self%handle, trim(option) // c_null_char, trim(value) // c_null_char))
  end subroutine

  subroutine set_bounds(self, lower, upper)
    class(cgcore_solver), intent(inout) :: self
    real(c_double), intent(in), optional, contiguous :: lower(..), upper(..)
    real(c_double), allocatable :: low(:), high(:)  ! One that is not allocated is absent.
    if (present(lower)) call flatten(self, "lower", lower, low)
    if (present(upper)) call flatten(self, "upper", upper, high)
    if (self%refusal_status == 0) call note(self, c_set_bounds(self%handle, low, high))
  end subroutine

  ! The pairs of elements of x that interact, counted from 1 in the order of storage.
  subroutine set_scale(self, x_scale)
    class(cgcore_solver), intent(inout) :: self
    real(c_double), intent(in), optional, contiguous :: x_scale(..)
    real(c_double), allocatable :: flat(:)
    if (present(x_scale)) call flatten(self, "x_scale", x_scale, flat)
    if (self%refusal_status == 0) call note(self, c_set_scale(self%handle, flat))
  end subroutine

  subroutine apply_hess_inv(self, v, product)
    class(cgcore_solver), intent(inout) :: self
    real(c_double), intent(in), contiguous :: v(:)
    real(c_double), intent(out), contiguous :: product(:)
    if (any([size(v), size(product)] /= self%get("n"))) then
      call refuse(self, cgcore_bad_argument, "v and the product must have n elements.")
    else if (self%refusal_status == 0) then
      call note(self, c_apply_hess_inv(self%handle, v, product))
    end if
  end subroutine

  subroutine set_sparsity(self, rows, columns)
    class(cgcore_solver), intent(inout) :: self
    integer, intent(in) :: rows(:), columns(:)
    integer(c_ptrdiff_t), parameter :: one = 1
    if (size(rows) /= size(columns)) then
      call refuse(self, cgcore_bad_argument, "The pattern's rows and columns differ in number.")
    else if (self%refusal_status == 0) then  ! The last element keeps an empty pattern from NULL.
      call note(self, c_set_sparsity(self%handle, size(rows, kind=c_ptrdiff_t), &
                                     [rows - one, one], [columns - one, one]))
    end if
  end subroutine

  ! lower <= matmul(a, x) <= upper, for a(m, n). A side that is absent is no limit.
  subroutine set_linear_constraints(self, a, lower, upper)
    class(cgcore_solver), intent(inout) :: self
    real(c_double), intent(in) :: a(:, :)
    real(c_double), intent(in), optional, contiguous :: lower(:), upper(:)
    real(c_double), allocatable :: rows(:, :)
    integer :: failure
    logical :: fits
    fits = size(a, 2, c_ptrdiff_t) == self%get("n") .or. .not. c_associated(self%handle)
    if (present(lower)) fits = fits .and. size(lower) == size(a, 1)
    if (present(upper)) fits = fits .and. size(upper) == size(a, 1)
    if (self%refusal_status /= 0) return
    if (.not. fits) then
      call refuse(self, cgcore_bad_argument, "Constraints need a(m, n), lower(m) and upper(m).")
      return
    end if
    allocate (rows(size(a, 2, c_ptrdiff_t), size(a, 1)), stat=failure)
    if (failure /= 0) then
      call refuse(self, cgcore_no_memory, "The constraints cannot be allocated.")
      return
    end if
    rows(:, :) = transpose(a)
    call note(self, c_set_rows(self%handle, size(a, 1, c_ptrdiff_t), rows, lower, upper))
  end subroutine

  subroutine flatten(self, name, side, flat)
    class(cgcore_solver), intent(inout) :: self
    character(*), intent(in) :: name
    real(c_double), intent(in), target, contiguous :: side(..)
    real(c_double), allocatable, intent(out) :: flat(:)
    real(c_double), pointer :: numbers(:)
    integer :: failure
    if (rank(side) > 0 .or. .not. c_associated(self%handle)) then
      if (.not. c_associated(checked(self, name, side))) return
    end if
    if (self%refusal_status /= 0) return
    allocate (flat(int(self%get("n"), c_ptrdiff_t)), stat=failure)
    if (failure /= 0) then
      call refuse(self, cgcore_no_memory, "The bounds cannot be allocated.")
      return
    end if
    call c_f_pointer(c_loc(side), numbers, [size(side, kind=c_ptrdiff_t)])
    flat(:) = numbers(1)
    if (rank(side) > 0) flat(:) = numbers
  end subroutine

  recursive integer(c_int) function evaluate(n, x, f, g, data) bind(c, name="")
    integer(c_ptrdiff_t), value :: n
    real(c_double) :: x(n), f, g(n)
    type(c_ptr), value :: data
    type(callback), pointer :: objective
    call c_f_pointer(data, objective)
    call objective%fg(int(n), x, f, g)
    evaluate = 0
  end function

  ! Solve from x, and leave the result there. The objective sees x as n numbers.
  recursive subroutine minimize(self, x, fg)
    class(cgcore_solver), intent(inout), target :: self
    real(c_double), intent(inout), target, contiguous :: x(..)
    procedure(cgcore_objective) :: fg
    type(callback), target :: objective
    type(c_ptr) :: address
    integer(c_int) :: ignored
    objective%fg => fg
    address = checked(self, "x", x)
    if (self%refusal_status /= 0) return
    ignored = c_minimize(self%handle, address, c_funloc(evaluate), c_loc(objective))
  end subroutine

  ! While this is true, set f and g at x and call again. Then they are the result.
  logical function next(self, x, f, g)
    class(cgcore_solver), intent(inout) :: self
    real(c_double), intent(inout), target, contiguous :: x(..), g(..)
    real(c_double), intent(inout), target :: f
    type(c_ptr) :: of_x, of_g
    of_x = checked(self, "x", x)
    of_g = checked(self, "g", g)
    next = self%refusal_status == 0
    if (next) next = c_next(self%handle, of_x, c_loc(f), of_g) /= 0
  end function

  ! End a solve that is under way at its last iterate, and give the result of the last solve.
  subroutine stop_solve(self, x, f, g)
    class(cgcore_solver), intent(inout) :: self
    real(c_double), intent(inout), optional, target, contiguous :: x(..), g(..)
    real(c_double), intent(inout), optional, target :: f
    type(c_ptr) :: places(3)
    integer(c_int) :: ignored
    places = c_null_ptr
    if (present(x)) places(1) = checked(self, "x", x)
    if (present(f)) places(2) = c_loc(f)
    if (present(g)) places(3) = checked(self, "g", g)
    if (self%refusal_status == 0) ignored = c_stop(self%handle, places(1), places(2), places(3))
  end subroutine

  pure real(c_double) function get(self, name)
    class(cgcore_solver), intent(in) :: self
    character(*), intent(in) :: name
    get = c_get(self%handle, trim(name) // c_null_char)
    if (self%refusal_status /= 0 .and. name == "status") get = self%refusal_status
    if (self%refusal_status /= 0 .and. name == "success") get = 0
  end function

  function get_text(self, name) result(text)
    class(cgcore_solver), intent(in) :: self
    character(*), intent(in) :: name
    character(:), allocatable :: text
    character(kind=c_char), pointer :: characters(:)
    type(c_ptr) :: address
    address = c_get_text(self%handle, trim(name) // c_null_char)
    text = ""
    if (c_associated(address)) then
      call c_f_pointer(address, characters, [c_length(address)])
      text = transfer(characters, repeat(" ", size(characters)))
    end if
    if (name == "message" .and. .not. c_associated(self%handle)) text = "Call init first."
    if (self%refusal_status == 0) return
    if (name == "message") text = self%refusal
    if (name == "reason") text = "bad_argument"
    if (name == "reason" .and. self%refusal_status == cgcore_no_memory) text = "no_memory"
  end function

  pure integer function status(self)
    class(cgcore_solver), intent(in) :: self
    status = int(self%get("status"))
  end function

  pure logical function success(self)
    class(cgcore_solver), intent(in) :: self
    success = self%status() == cgcore_converged
  end function

  function reason(self)
    class(cgcore_solver), intent(in) :: self
    character(:), allocatable :: reason
    reason = self%get_text("reason")
  end function

  function message(self)
    class(cgcore_solver), intent(in) :: self
    character(:), allocatable :: message
    message = self%get_text("message")
  end function
end module
