"""The memory of a solve, and the short loops that answer the engine's requests."""
