"""The threads that share a pass."""
