"""PDE models given by their matrices: reduced bases with error bounds, and Galerkin chaos."""
