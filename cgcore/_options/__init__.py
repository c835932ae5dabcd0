"""A solve's options: their names, their checks and their defaults."""
