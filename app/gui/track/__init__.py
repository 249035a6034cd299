"""The Track page: the start view, the pictures, the objects, the timeline and the plots."""
