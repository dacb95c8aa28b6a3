"""What the methods share: one adapter for any model, two-step designs, and conditional sampling."""
