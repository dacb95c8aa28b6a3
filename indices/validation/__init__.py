"""Check an analysis against runs that its fit never saw."""
