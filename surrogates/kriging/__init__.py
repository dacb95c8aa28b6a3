"""Kriging: covariances, likelihood and prediction."""
