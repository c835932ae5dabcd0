"""Fortran's input formats: constants, NAMELIST and list-directed vectors."""
