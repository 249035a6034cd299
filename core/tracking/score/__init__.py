"""How likely a pose is right: the verifier for one observation, and the filter over time. Only this decides."""
