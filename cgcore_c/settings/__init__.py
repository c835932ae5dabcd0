"""Defaults, ranges, methods and reasons, each in one place."""
