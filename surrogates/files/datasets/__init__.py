"""Files of named arrays: NetCDF, HDF5, MAT and NumPy, and xarray objects."""
