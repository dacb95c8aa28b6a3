"""Sobol indices: analytic and by sampling."""
