"""How likely it is that a pose is right, from one image."""
