"""What the app remembers between runs, in an INI file."""

import os
from pathlib import Path
from typing import TypeVar

import platformdirs
from PyQt6.QtCore import QSettings

FORMAT_VERSION = 1
_MOST_RECENT = 6
Value = TypeVar("Value")


class Settings:
    def __init__(self) -> None:
        path = os.environ.get("DOTRACK_SETTINGS") or platformdirs.user_config_path("dotrack", False) / "settings.ini"
        self._store = QSettings(str(path), QSettings.Format.IniFormat)

    def get(self, key: str, default: Value) -> Value:
        """A value that is missing or of another type gives the default."""
        try:
            value = self._store.value(key, default, type(default))
        except TypeError:
            return default
        return value if isinstance(value, type(default)) else default

    def set(self, key: str, value: object) -> None:
        self._store.setValue("version", FORMAT_VERSION)
        self._store.setValue(key, value)

    def recent(self) -> list[str]:
        return [path for path in map(str, self.get("recent", list[str]())) if path and Path(path).exists()]

    def note_recent(self, path: Path) -> None:
        self.set("recent", list(dict.fromkeys([str(path.resolve()), *self.recent()]))[:_MOST_RECENT])

    def save(self) -> None:
        self._store.sync()
