"""The distributions of the inputs: marginals, copula, and their text form."""
