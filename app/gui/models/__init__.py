"""The model library, and training."""
