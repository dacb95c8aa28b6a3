"""From held-out fits to a surrogate's error: over a distribution, at a point and across outputs; and the noise."""
