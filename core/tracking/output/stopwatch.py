"""The time that each object takes in a frame."""

from time import perf_counter


class Stopwatch:
    """What is done for no one object is shared out among them all."""

    def __init__(self) -> None:
        self._seconds: dict[object, float] = {None: 0.0}
        self._owner: object = None
        self._since = perf_counter()

    def charge(self, owner: object) -> None:
        """From now on. None is for all objects."""
        if owner is not self._owner:
            since, self._since = self._since, perf_counter()
            self._seconds[self._owner] += self._since - since
            self._owner, self._seconds[owner] = owner, self._seconds.get(owner, 0.0)

    def ms(self) -> float:
        """So far, for the object that is being charged."""
        seconds = self._seconds
        return 1000 * (seconds[self._owner] + perf_counter() - self._since + seconds[None] / (len(seconds) - 1))
