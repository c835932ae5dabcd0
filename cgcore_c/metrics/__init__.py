"""What the pairs start from, and the choice among those metrics."""
