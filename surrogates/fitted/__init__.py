"""What all fitted surrogates share, and one way to call any model."""
