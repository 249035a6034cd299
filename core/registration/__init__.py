"""Registering a known shape to a point cloud (paper, section 6.2 and appendix B)."""
