"""Training a denoising model on clean images."""
