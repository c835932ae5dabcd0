"""The checks that end a solve of auto."""
