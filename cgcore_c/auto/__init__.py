"""All that only the default method does."""
