"""Jobs in a cluster's queue, each with one Dask worker."""
