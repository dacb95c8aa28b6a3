"""A table of runs, aligned and checked: failed runs, replicates and the roles of columns."""
