"""The Register, Camera pose and Denoise pages."""
