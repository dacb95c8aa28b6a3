"""Problems with a coefficient field, which are not affine, and the random fields that drive them."""
