"""Estimates, the base of all results, and how they show."""
