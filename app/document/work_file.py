"""Saved work: a document with its source, its calibration and its models. docs/formats.md has the layout."""

import hashlib
import os
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from dotrack.app.document.document import Document, Subject
from dotrack.app.document.rows import ROW, TRACKING, blank_rows
from dotrack.app.runs.run import Target
from dotrack.app.runs.sources import SourceOptions
from dotrack.core.arrays import Array
from dotrack.core.errors import InputError, about_file
from dotrack.core.tracking.model import TrackingModel
from dotrack.models.archive import Container, read_archive, write_archive
from dotrack.models.tracking_file import pack_tracking, unpack_tracking
from dotrack.models.whole_files import write_whole
from dotrack.recordings.recording import DamagedFrameError, Recording
from dotrack.recordings.source import Source

SUFFIX = ".dotwork"
_WORK = Container("work", 1, 8_000_000_000, "not a file of saved work", "it was left as it is")
_FIELDS = tuple(ROW.names or ())


@dataclass(frozen=True)
class Origin:
    """What the poses are of."""

    name: str
    """A whole path, or the name of a camera or of the demo."""
    options: SourceOptions
    kind: str
    """`folder`, `file`, `camera` or `demo`."""
    fingerprint: str = ""
    calibration: bytes = b""
    """The content of the file that `options` names, if it names one."""
    frame_id: str = ""

    @classmethod
    def of(cls, source: Source, name: str, options: SourceOptions) -> "Origin":
        path, lens, calibration = Path(name), Path(options.intrinsics or ""), b""
        if options.intrinsics and os.path.isfile(lens):  # noqa: PTH113 (numbers may be too long for a name)
            options, calibration = replace(options, intrinsics=str(lens.resolve())), lens.read_bytes()
        if not isinstance(source, Recording):
            return cls(name, options, "camera", "", calibration, source.frame_id)
        kind = "folder" if path.is_dir() else "file" if path.is_file() else "demo"
        return cls(name if kind == "demo" else str(path.resolve()), options, kind, _fingerprint(source), calibration)

    @property
    def has_moved(self) -> bool:
        return self.kind in ("folder", "file") and not Path(self.name).exists()

    def calibrated(self, folder: Path) -> SourceOptions:
        """Where the calibration's file has gone or changed since, they name a copy that is made in `folder`."""
        if not self.calibration:
            return self.options
        path = Path(self.options.intrinsics or "")
        with suppress(OSError):
            if path.read_bytes() == self.calibration:
                return self.options
        copy = folder / hashlib.sha256(self.calibration).hexdigest()[:16] / path.name
        with about_file(copy):
            copy.parent.mkdir(parents=True, exist_ok=True)
        write_whole(copy, self.calibration)
        return replace(self.options, intrinsics=str(copy))


@dataclass(frozen=True)
class Work:
    origin: Origin
    document: Document
    position: int = 0
    """The frame that was shown."""
    saved_as: Path | None = None
    """In a copy for recovery: the file that the user keeps it in."""

    def on(self, recording: Recording) -> Document:
        """Its poses, by frame number. The recording may have gained or lost other frames since."""
        numbers, subjects = np.asarray(recording.numbers, np.int64), {}
        for name, target in self.document.targets.items():
            rows = self.document.rows(name)
            rows = rows[rows["state"] > 0]
            if len(lacking := np.setdiff1d(rows["number"], numbers)):
                raise InputError(f"{recording.name}: this is another recording, as it has no frame {lacking[0]}")
            subjects[name] = Subject(target, blank_rows(len(numbers)))
            subjects[name].rows[np.searchsorted(numbers, rows["number"])] = rows
        return Document(numbers, subjects)


def is_work_file(path: Path) -> bool:
    return path.suffix.lower() == SUFFIX and not path.is_dir()


def save_work(work: Work, path: Path) -> None:
    """All of it or none. Its document must not be written to meanwhile."""
    origin, targets = work.origin, work.document.targets
    models = list(dict.fromkeys(target.model for target in targets.values()))
    header: dict[str, Any] = {"position": work.position, "models": [], "objects": []}
    header["source"] = {"name": origin.name, "kind": origin.kind, "fingerprint": origin.fingerprint}
    header["source"]["frame_id"] = origin.frame_id
    header["options"], header["saved_as"] = asdict(origin.options), work.saved_as and str(work.saved_as)
    if origin.kind in ("folder", "file"):
        with suppress(ValueError):  # on another drive
            header["source"]["relative"] = Path(os.path.relpath(origin.name, path.resolve().parent)).as_posix()
    arrays: dict[str, Array] = {"calibration": np.frombuffer(origin.calibration, np.uint8)}
    for index, model in enumerate(models):
        facts, own = pack_tracking(model)
        header["models"].append({"version": 1, **facts, "name": model.name})
        arrays |= {f"models/{index}/{key}": array for key, array in own.items()}
    for index, (name, target) in enumerate(targets.items()):
        header["objects"].append(
            {"name": name, "model": models.index(target.model), "id": target.object_id, "instances": target.instances}
        )
        arrays[f"objects/{index}/position"] = positions = np.flatnonzero(work.document.rows(name, field="state"))
        arrays |= {f"objects/{index}/{field}": work.document.rows(name, field=field)[positions] for field in _FIELDS}
    write_archive(path, "work", header, arrays, _WORK)


def read_work(path: Path) -> Work:
    """Its document is not yet fitted to a recording: see `Work.on`."""
    header, arrays = read_archive(path, _WORK)
    with about_file(path):
        try:
            models = [
                unpack_tracking(str(facts["name"]), facts, _under(f"models/{index}/", arrays))
                for index, facts in enumerate(header["models"])
            ]
            subjects = {
                str(facts["name"]): _subject(models[facts["model"]], facts, _under(f"objects/{index}/", arrays))
                for index, facts in enumerate(header["objects"])
            }
            saved_as = Path(header["saved_as"]) if header["saved_as"] else None
            return Work(_origin(header, arrays, path), Document(None, subjects), int(header["position"]), saved_as)
        except (LookupError, TypeError, ValueError, OverflowError, MemoryError) as error:
            raise _WORK.damaged(f"it lacks {error}" if isinstance(error, KeyError) else error) from error


def _origin(header: Mapping[str, Any], arrays: Mapping[str, Array], path: Path) -> Origin:
    """A recording that has moved along with the work is found beside it."""
    source = header["source"]
    beside = (path.resolve().parent / source["relative"]).resolve() if "relative" in source else None
    name = beside if beside and beside.exists() and not Path(source["name"]).exists() else source["name"]
    options, calibration = SourceOptions(**header["options"]), arrays["calibration"].tobytes()
    facts = str(source["kind"]), str(source["fingerprint"]), calibration, str(source.get("frame_id", ""))
    return Origin(str(name), options, *facts)


def _subject(model: TrackingModel, facts: Mapping[str, Any], columns: Mapping[str, Array]) -> Subject:
    positions = columns["position"]
    rows = blank_rows(int(positions.max(initial=-1)) + 1)
    for field in _FIELDS:
        rows[field][positions] = columns.get(field, 0) if field == "nanoseconds" else columns[field]
    if rows["state"].max(initial=0) > TRACKING or not np.isfinite(rows["pose"]).all():
        raise ValueError("it holds a state or a pose that cannot be")
    object_id, instances = (None if facts[key] is None else int(facts[key]) for key in ("id", "instances"))
    return Subject(Target(model, given_id=object_id, instances=instances), rows)


def _under(prefix: str, arrays: Mapping[str, Array]) -> dict[str, Array]:
    return {key.removeprefix(prefix): array for key, array in arrays.items() if key.startswith(prefix)}


def _fingerprint(recording: Recording) -> str:
    """Of its first image, so that another recording with the same frame numbers is noticed."""
    try:
        first = recording.capture(recording.numbers[0], with_colour=False)
    except DamagedFrameError:
        return ""
    return f"{zlib.crc32((first.depth if first.colour is None or recording.has_depth else first.colour).tobytes()):08x}"
