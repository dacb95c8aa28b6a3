"""The base of all results, and the Sobol indices that several methods give."""
