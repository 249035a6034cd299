"""Writing poses and videos."""
