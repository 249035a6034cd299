"""What objects are called in the names of ROS topics and frames."""

import re
import unicodedata


class RosNames:
    def __init__(self) -> None:
        self._names: dict[str, str] = {}

    def of(self, name: str) -> str:
        """`kettle#2` is `kettle_2`. One that would be the same as an earlier one also gets its place among all."""
        if name not in self._names:
            plain = _plain(name)
            self._names[name] = f"{plain}_{len(self._names) + 1}" if plain in self._names.values() else plain
        return self._names[name]


def _plain(name: str) -> str:
    """ROS allows letters, digits and single underscores, and no digit first."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    plain = re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_")
    return plain if plain[:1].isalpha() else f"object_{plain}".rstrip("_")
