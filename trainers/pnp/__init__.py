"""Training the camera pose model on synthetic matches."""
