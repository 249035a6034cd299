"""Removing impulse noise from images, and filling holes in depth (paper, section 6.4)."""
