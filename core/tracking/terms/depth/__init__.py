"""The depth term, and the cues that it reads."""
