"""The container of every model file: a zip of `model.json` and NumPy arrays. Nothing in it can run."""

import io
import json
import os
import uuid
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dotrack.core.arrays import Array
from dotrack.core.errors import InputError, about_file

FORMAT_VERSION = 2
"""The newest. A file gets the oldest that holds all of its content, so that older releases read what they can."""

_HEADER = "model.json"
_MAX_UNPACKED_BYTES = 200_000_000
# What zipfile, json and NumPy raise on bytes that have been changed.
_DAMAGE = zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError, OSError, MemoryError


def write_archive(path: Path, kind: str, header: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
    """Write all of the file or none of it. The same content gives the same bytes. `header` may raise the version."""
    header = {"format": "dotrack", "version": 1, "kind": kind, **header}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, indent=2), zipfile.ZIP_DEFLATED)
        for name, array in arrays.items():
            member = io.BytesIO()
            np.save(member, array, allow_pickle=False)
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), member.getvalue(), zipfile.ZIP_DEFLATED)
    _write_atomically(path, packed.getvalue())


def _write_atomically(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    with about_file(path):
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def read_archive(path: Path) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header and the arrays of a model of any kind."""
    with about_file(path), path.open("rb") as file:
        if file.read(2) != b"PK":
            raise InputError("not a dotrack model; make one from a mesh with `dotrack train`")
        try:
            with zipfile.ZipFile(file) as archive:
                return _unpack(archive)
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"the model file is damaged or cut short ({error}); train it again") from error


def _unpack(archive: zipfile.ZipFile) -> tuple[dict[str, Any], dict[str, Array]]:
    if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
        raise InputError("too large to be a dotrack model")
    header = json.loads(archive.read(_HEADER))
    if header["format"] != "dotrack":
        raise InputError("not a dotrack model")
    if header["version"] > FORMAT_VERSION:
        raise InputError(
            f"the model has the newer format version {header['version']}, and this dotrack reads up to "
            f"{FORMAT_VERSION}; upgrade dotrack"
        )
    header["kind"] = str(header["kind"])
    # Members are read whole, as that is when zipfile verifies their checksums.
    members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist() if name.endswith(".npy")}
    return header, {name: np.load(io.BytesIO(data), allow_pickle=False) for name, data in members.items()}
