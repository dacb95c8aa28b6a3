"""The run store: what was planned, what came back, and what made it."""
