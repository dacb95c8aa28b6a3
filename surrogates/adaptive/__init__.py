"""Sequential design: one loop that adds batches of runs until a goal is met, and ways to place those runs."""
