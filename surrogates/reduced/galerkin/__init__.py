"""Intrusive Galerkin chaos."""
