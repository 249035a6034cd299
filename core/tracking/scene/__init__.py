"""What surrounds the object in one depth image. Poses are in the camera's frame, in radii."""
