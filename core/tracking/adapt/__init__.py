"""The only writers of an object's memory: its colours, and the static scene."""
