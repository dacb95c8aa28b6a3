"""From held-out fits to a surrogate's error: over a distribution, and at a point."""
