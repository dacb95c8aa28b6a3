"""Tables of runs, read as people save them."""
