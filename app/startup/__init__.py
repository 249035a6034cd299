"""What must be in place before the first frame: system libraries and compiled kernels."""
