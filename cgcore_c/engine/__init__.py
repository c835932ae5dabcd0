"""The one iteration, as a state machine that never calls the objective."""
