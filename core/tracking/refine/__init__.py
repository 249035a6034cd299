"""Moving poses onto the object: DO's maps from afar, and then one solver over all terms."""
