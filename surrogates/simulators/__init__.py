"""Getting runs: external programs, the run store and Dask."""
