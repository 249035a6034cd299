"""Colour as a cue: what an object looks like, and how that moves and verifies a pose."""
