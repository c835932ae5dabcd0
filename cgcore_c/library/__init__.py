"""The C and Fortran libraries, as part of the core."""
