"""Points in the unit cube."""
