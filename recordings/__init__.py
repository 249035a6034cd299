"""RGB-D sequences and poses on disk, and the simulated demo."""
