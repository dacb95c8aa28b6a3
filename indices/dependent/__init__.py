"""Shares of variance that stay meaningful when inputs depend on each other: Shapley effects and ANCOVA."""
