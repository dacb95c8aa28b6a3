"""Sobol indices of a costly model from a cheap one, with the cheap one's error in the intervals."""
