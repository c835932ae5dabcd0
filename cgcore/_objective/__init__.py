"""The forms of an objective, in Python or compiled."""
