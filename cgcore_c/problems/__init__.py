"""The compiled test problems: their formulas, starts and size rules."""
