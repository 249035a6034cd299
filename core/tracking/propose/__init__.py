"""Where to start: the tracks' predictions, near-symmetric poses, and searches."""
