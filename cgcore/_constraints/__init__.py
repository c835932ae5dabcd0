"""Constraints in the forms that SciPy takes, as the rows that the engine takes."""
