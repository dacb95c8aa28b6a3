"""Polynomial chaos: orthonormal bases, sparse regression and projection."""
