"""The time that each object takes in a frame."""

import time


class Clock:
    """Shares a frame's time out among its objects."""

    def __init__(self, count: int) -> None:
        self._own, self._start = [0.0] * count, time.perf_counter()
        self._since = self._start

    def add(self) -> None:
        self._own.append(0.0)

    def restart(self) -> None:
        """What went before was for all of them."""
        self._since = time.perf_counter()

    def charge(self, index: int) -> None:
        since, self._since = self._since, time.perf_counter()
        self._own[index] += self._since - since

    def milliseconds(self) -> list[float]:
        shared = time.perf_counter() - self._start - sum(self._own)
        return [1000 * (own + shared / len(self._own)) for own in self._own]
