"""Files, models and results in plain words."""
