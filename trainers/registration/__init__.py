"""Training a registration model from a shape."""
