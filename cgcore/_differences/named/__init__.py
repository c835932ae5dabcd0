"""How a named method copes with a noisy f. Its iterates depend on every bit of these rules."""
