"""Tracking or recording a source, for the command line and the window alike."""
