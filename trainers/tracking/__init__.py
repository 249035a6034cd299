"""Training a tracking model from a mesh."""
