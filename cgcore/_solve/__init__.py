"""A solve under way, which the front doors share."""
