"""Moving a pose onto the object in the next image: DO's maps, and the polish."""
