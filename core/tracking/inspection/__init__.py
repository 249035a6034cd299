"""A close look at a few poses: each is rendered, and held against every pixel."""
