"""Choosing a surrogate: cross-validation, blending and vector outputs."""
