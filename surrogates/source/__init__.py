"""Formulas written out as C, Python or JavaScript."""
