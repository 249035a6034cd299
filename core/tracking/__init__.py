"""Following a rigid object through depth images. `step.py` is the whole frame; start there."""
