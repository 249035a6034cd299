"""The inputs of registration, camera pose and denoising: users' files, and the project's own samples."""
