"""Runs as users store them: tables, arrays and meshes, in and out."""
