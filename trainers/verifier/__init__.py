"""The trainer of the verifier that all tracking models share."""
