"""All that speaks to numba. `compiled.py` loads it for the first call of a kernel."""
