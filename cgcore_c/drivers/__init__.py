"""The memory of a solve, and the short loops that answer the engine's requests."""

from cgcore_c.drivers import builds as builds  # No pass can run before this import.
