"""What an image says about a pose. Each term adds constraints to the solver, and reads cues for the verifier."""
