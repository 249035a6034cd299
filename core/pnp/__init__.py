"""Camera pose from 2D-3D matches, most of which may be wrong (paper, section 6.3)."""
