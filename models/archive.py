"""The container of models and of saved work: a zip of a JSON header and NumPy arrays. Nothing in it can run."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dotrack.core.arrays import Array
from dotrack.core.errors import InputError, about_file
from dotrack.models.whole_files import write_whole


class DamagedError(InputError):
    """The file is one of dotrack's, and cannot be read."""


class Container(NamedTuple):
    """One use of the archive, and how to speak of it."""

    noun: str
    newest_version: int
    most_bytes: int
    """Unpacked."""
    if_foreign: str
    if_damaged: str
    """What to do then."""

    @property
    def header_name(self) -> str:
        return f"{self.noun}.json"

    def damaged(self, cause: object) -> DamagedError:
        return DamagedError(f"the {self.noun} file is damaged or cut short ({cause}); {self.if_damaged}")


MODEL = Container(
    "model", 2, 200_000_000, "not a dotrack model; make one from a mesh with `dotrack train`", "train it again"
)
"""A model gets the oldest version that holds all of its content, so that older releases read what they can."""

# What zipfile, json and NumPy raise on bytes that have been changed.
_DAMAGE = zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError, OSError, MemoryError


def write_archive(
    path: Path, kind: str, header: Mapping[str, Any], arrays: Mapping[str, Array], container: Container = MODEL
) -> None:
    """Write all of the file or none of it. The same content gives the same bytes. `header` may raise the version."""
    header = {"format": "dotrack", "version": 1, "kind": kind, **header}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(zipfile.ZipInfo(container.header_name), json.dumps(header, indent=2), zipfile.ZIP_DEFLATED)
        for name, array in arrays.items():
            member = io.BytesIO()
            np.save(member, array, allow_pickle=False)
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), member.getvalue(), zipfile.ZIP_DEFLATED)
    write_whole(path, packed.getvalue(), durable=True)


def read_archive(path: Path, container: Container = MODEL) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header and the arrays."""
    with about_file(path), path.open("rb") as file:
        if file.read(2) != b"PK":
            raise InputError(container.if_foreign)
        try:
            with zipfile.ZipFile(file) as archive:
                return _unpack(archive, container)
        except InputError:
            raise
        except _DAMAGE as error:
            raise container.damaged(error) from error


def _unpack(archive: zipfile.ZipFile, container: Container) -> tuple[dict[str, Any], dict[str, Array]]:
    if sum(member.file_size for member in archive.infolist()) > container.most_bytes:
        raise InputError(f"too large to be a dotrack {container.noun} file")
    header = json.loads(archive.read(container.header_name))
    if header["format"] != "dotrack":
        raise InputError(container.if_foreign)
    if header["version"] > container.newest_version:
        raise InputError(
            f"the {container.noun} has the newer format version {header['version']}, and this dotrack reads up to "
            f"{container.newest_version}; upgrade dotrack"
        )
    header["kind"] = str(header["kind"])
    # Members are read whole, as that is when zipfile verifies their checksums.
    names = (name for name in archive.namelist() if name.endswith(".npy"))
    return header, {name[:-4]: np.load(io.BytesIO(archive.read(name)), allow_pickle=False) for name in names}
