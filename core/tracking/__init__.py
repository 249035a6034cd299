"""Following a rigid object through depth images. Start at `tracker.py`; docs/architecture.md maps the rest."""
