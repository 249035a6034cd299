"""Live depth cameras, a file for each kind."""
