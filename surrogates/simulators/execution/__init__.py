"""Getting the missing runs done, here or on a cluster."""
