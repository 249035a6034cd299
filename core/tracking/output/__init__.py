"""From the filter's pose to what users get: smoothing, velocity and covariance."""
