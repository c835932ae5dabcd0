"""cgcore for other frameworks: the modules `torch`, `jax` and `ase`.

Each imports its framework only when it is imported itself.
"""
