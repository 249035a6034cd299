"""Finding the object in one depth image: DO from many starts. Poses are in the camera's frame, in radii."""
