"""Keeping a view up with a document that changes all the time, however long that is."""

import time

_SHARE = 0.1
"""Of the window's time, at most."""


class Pacing:
    """Redraw in a `with` block, whenever `is_due`. The longer that takes, the less often it is."""

    def __init__(self) -> None:
        self._shown: object = None
        self._began = self._next = 0.0

    def is_due(self, content: object) -> bool:
        """`content` is whatever tells one state from another."""
        if content == self._shown or time.monotonic() < self._next:
            return False
        self._shown = content
        return True

    def __enter__(self) -> None:
        self._began = time.thread_time()

    def __exit__(self, *_: object) -> None:
        self._next = time.monotonic() + (time.thread_time() - self._began) / _SHARE
