"""From the groups of a deck to its runs."""
