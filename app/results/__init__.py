"""What becomes of a run's poses: files, videos and summaries."""
