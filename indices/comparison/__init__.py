"""Surrogate and direct estimates of the same indices, side by side."""
