"""Finding a file that another names, however the system that wrote the name spells a path."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from dotrack.models.text import spells

_USUAL = "textures", "texture", "images", "maps", "materials", "../textures", "../materials/textures"


def find_linked(name: str, folders: Sequence[Path]) -> Path | None:
    """As it is written, from each of the folders. Then with less and less of its front, which may be another
    machine's, and last where textures are usually kept.
    """
    plain = name.strip().strip("\"'").removeprefix("file://")
    ways = [re.split(r"[/\\]+", each) for each in dict.fromkeys((plain, unquote(plain)))]
    tails = sorted((way[start:] for way in ways for start in range(len(way))), key=len, reverse=True)

    def places() -> Iterator[Path]:
        yield from (folder / plain for folder in folders)
        yield from (place for tail in tails for folder in folders for place in _spelled(folder, tail))
        usual = (place for folder in folders for name in _USUAL for place in _spelled(folder, name.split("/")))
        yield from (place for folder in usual for way in ways for place in _spelled(folder, way[-1:]))

    return next(filter(os.path.isfile, places()), None)


def _spelled(folder: Path, parts: Sequence[str]) -> Iterator[Path]:
    if not parts:
        yield folder
    elif parts[0] in (".", "..") or (parts[0] and os.path.lexists(folder / parts[0])):
        yield from _spelled(folder / parts[0], parts[1:])
    else:
        for entry in _entries(folder):
            if spells(parts[0], entry.name):
                yield from _spelled(entry, parts[1:])


def _entries(folder: Path) -> list[Path]:
    with suppress(OSError):
        return sorted(folder.iterdir())
    return []
