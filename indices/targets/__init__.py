"""Measures beyond variance: the whole distribution, a quantile, or the probability of failure."""
