"""What the pairs of auto start from."""
