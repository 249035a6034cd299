"""Finding the object with no pose to follow: DO from many starts."""
