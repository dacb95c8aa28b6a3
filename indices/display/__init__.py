"""Estimates, and how they show: tables, bars, curves, maps and the page. It knows no method."""
