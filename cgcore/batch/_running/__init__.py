"""Solving a deck's runs in other processes, and resuming them."""
