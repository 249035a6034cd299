"""What the app remembers between runs, in an INI file."""

import hashlib
import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import TypeVar

import platformdirs
from PyQt6.QtCore import QSettings

from dotrack.app.runs.sources import NO_OPTIONS, SourceOptions

FORMAT_VERSION = 1
_MOST_RECENT = 6
Value = TypeVar("Value")


class Settings:
    def __init__(self) -> None:
        path = os.environ.get("DOTRACK_SETTINGS") or platformdirs.user_config_path("dotrack", False) / "settings.ini"
        self._store = QSettings(str(path), QSettings.Format.IniFormat)
        self.folder = Path(path).parent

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

    def calibration_of(self, source: str) -> SourceOptions:
        """What the user last gave for it."""
        try:
            return SourceOptions(**json.loads(self.get(_calibration_key(source), "{}")))
        except (TypeError, ValueError):
            return NO_OPTIONS

    def note_calibration(self, source: str, options: SourceOptions) -> None:
        if options == NO_OPTIONS:
            self._store.remove(_calibration_key(source))
        else:
            self.set(_calibration_key(source), json.dumps(asdict(options)))

    def save(self) -> None:
        self._store.sync()


def _calibration_key(source: str) -> str:
    """A path's slashes would make groups of it."""
    name = os.path.realpath(source) if os.path.lexists(source) else source
    return f"calibration/{hashlib.sha256(os.fsencode(name)).hexdigest()[:16]}"
