"""Outputs that lie along a time axis, on a grid or on a mesh."""
