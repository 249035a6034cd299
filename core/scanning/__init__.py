"""Scanning: from depth images of an unknown object to its mesh. Lengths are in metres."""
