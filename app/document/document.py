"""The objects and their poses, and the edits through which they change.

Workers write while the window reads, so all is under one lock. Only the newest edit is open: beginning another, or
undoing, closes it, and whoever still writes to it is told to stop.
"""

import itertools
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from dotrack.app.document.rows import ROW, UNCERTAIN, as_result, as_row, blank_rows
from dotrack.app.runs.run import Target
from dotrack.core.arrays import Array
from dotrack.core.errors import CancelledError
from dotrack.core.tracking.output.result import TrackResult
from dotrack.recordings.writers.base import FramePoses, family_of

_VERSIONS = itertools.count()


@dataclass(eq=False)
class Subject:
    target: Target
    rows: Array


class Document:
    def __init__(self, numbers: Sequence[int] | Array | None, subjects: Mapping[str, Subject] | None = None) -> None:
        """`numbers` are a recording's frame numbers. A camera has None, and its tables grow."""
        self.numbers: Array | None = None if numbers is None else np.asarray(numbers, np.int64)
        self.version = next(_VERSIONS)
        """Changes with the content, and comes back with it."""
        self.on_new_edit: Callable[[], None] = lambda: None
        """Called from whichever thread makes an edit's first change."""
        self._subjects, self._lock = dict(subjects or {}), threading.RLock()
        self.has_held_poses = any((each.rows["state"] >= UNCERTAIN).any() for each in self._subjects.values())
        self._open: Edit | None = None
        self._new_edits: list[Edit] = []

    @classmethod
    def of(cls, numbers: Sequence[int] | None, targets: Mapping[str, Target]) -> "Document":
        """With no poses yet."""
        count = 0 if numbers is None else len(numbers)
        return cls(numbers, {name: Subject(target, blank_rows(count)) for name, target in targets.items()})

    @property
    def targets(self) -> dict[str, Target]:
        with self._lock:
            return {name: subject.target for name, subject in self._subjects.items()}

    def rows(self, name: str, start: int = 0, stop: int | None = None, field: str | None = None) -> Array:
        """A copy of the rows, or of one field of them. It is blank for an unknown name, and beyond the end."""
        with self._lock:
            table = self._subjects[name].rows if name in self._subjects else blank_rows(0)
            known = (table[field] if field else table)[start:stop]
            rows = np.zeros((len(known) if stop is None else stop - start, *known.shape[1:]), known.dtype)
            rows[: len(known)] = known
        return rows

    def result(self, name: str, position: int) -> TrackResult | None:
        """None where it is blank."""
        with self._lock:
            rows = self._subjects[name].rows if name in self._subjects else blank_rows(0)
            return as_result(rows[position]) if 0 <= position < len(rows) and rows[position]["state"] else None

    def at(self, position: int) -> dict[str, TrackResult]:
        with self._lock:
            return {name: result for name in self._subjects if (result := self.result(name, position))}

    def tracked_positions(self) -> Array:
        """Those at which any object is not blank."""
        with self._lock:
            each = [np.flatnonzero(subject.rows["state"]) for subject in self._subjects.values()]
        return np.unique(np.concatenate([np.zeros(0, int), *each]))

    def frames(self) -> Iterator[FramePoses]:
        """Every tracked frame, in order. Call it on a `copy` while others may write."""
        for position in self.tracked_positions().tolist():
            results = self.at(position)
            row = self._subjects[next(iter(results))].rows[position]
            yield FramePoses(int(row["number"]), float(row["time"]), results, int(row["nanoseconds"]))

    def free_track(self, name: str) -> int:
        """A track number that neither the object nor a copy of it has in any frame."""
        return max(int(self.rows(each, field="track").max(initial=0)) for each in self.with_copies(name)) + 1

    def with_copies(self, name: str) -> list[str]:
        targets = self.targets
        own = targets.get(name)
        family = own.family if own else family_of(name)
        return [each for each, target in targets.items() if family and target.family == family] or [name]

    def copy(self) -> "Document":
        with self._lock:
            subjects = {name: Subject(each.target, each.rows.copy()) for name, each in self._subjects.items()}
            copied = Document(self.numbers, subjects)
            copied.version = self.version
        return copied

    def note(self, position: int, poses: FramePoses) -> None:
        """For a camera's frames. They cannot be seen again, so they are no edit that could be undone."""
        with self._lock:
            for name in poses.results:
                if not (subject := self._subject_for(name)):
                    continue
                if position >= len(subject.rows):
                    more = position + 1024 - len(subject.rows) * 7 // 8
                    subject.rows = np.concatenate([subject.rows, blank_rows(more)])
                self._put(subject, position, as_row(poses.results[name], poses))
                self.version = next(_VERSIONS)

    def begin(self, text: str) -> "Edit":
        """`text` names it in the menu. One that changes nothing is never heard of."""
        with self._lock:
            self.close_edit()
            self._open = Edit(self, text)
            return self._open

    def close_edit(self) -> None:
        with self._lock:
            if self._open:
                self._open._keep_only_changes()
            self._open = None

    def take_new_edits(self) -> "list[Edit]":
        """Those that have changed something since the last call, in order."""
        with self._lock:
            edits, self._new_edits = self._new_edits, []
        return edits

    def _subject_for(self, name: str) -> Subject | None:
        """A new copy of an object that has copies is added."""
        for kin in [] if name in self._subjects else list(self._subjects.values()):
            if kin.target.family in (name, family_of(name)):
                return self._subjects.setdefault(name, Subject(kin.target.copy(), blank_rows(len(kin.rows))))
        return self._subjects.get(name)

    def _put(self, subject: Subject, start: int, rows: Array) -> None:
        subject.rows[start : start + len(rows)] = rows
        self.has_held_poses = self.has_held_poses or bool((rows["state"] >= UNCERTAIN).any())


class Edit:
    """One step of undo, which may grow for minutes. Its changes raise `CancelledError` once it is closed."""

    def __init__(self, document: Document, text: str) -> None:
        self.document, self.text = document, text
        # What `swap` puts in: the state before the edit while that is applied, and the state after it while not.
        self._subjects = dict(document._subjects)
        self._rows: dict[Subject, tuple[Array | slice, Array]] = {}
        self._version, self._own_version = document.version, document.version

    @property
    def is_open(self) -> bool:
        return self.document._open is self

    @property
    def has_changes(self) -> bool:
        return self._version != self._own_version

    def add(self, name: str, target: Target) -> None:
        with self._changing() as document:
            count = 0 if document.numbers is None else len(document.numbers)
            document._subjects[name] = Subject(target, blank_rows(count))

    def retarget(self, name: str, target: Target) -> None:
        """Its poses stay."""
        with self._changing() as document:
            document._subjects[name] = Subject(target, document.rows(name))

    def remove(self, name: str) -> None:
        with self._changing() as document:
            del document._subjects[name]

    def write(self, name: str, start: int, rows: Array) -> None:
        with self._changing() as document:
            if not (subject := document._subject_for(name)):
                raise KeyError(name)
            if subject not in self._rows:
                self._rows[subject] = slice(None), subject.rows.copy()
            document._put(subject, start, rows)

    def swap(self) -> None:
        """Undo it, or redo it. Edits must be undone newest first."""
        document = self.document
        with document._lock:
            document.close_edit()
            document._subjects, self._subjects = self._subjects, document._subjects
            for subject, (positions, rows) in self._rows.items():
                self._rows[subject] = positions, subject.rows[positions]
                subject.rows[positions] = rows
            # A camera may have added frames since, and then the earlier content does not come back.
            version = next(_VERSIONS) if document.numbers is None else self._version
            document.version, self._version, self._own_version = version, document.version, version

    @contextmanager
    def _changing(self) -> Iterator[Document]:
        document = self.document
        with document._lock:
            if not self.is_open:
                raise CancelledError("cancelled")
            is_first = not self.has_changes
            yield document
            document.version = self._own_version = next(_VERSIONS)
            if is_first:
                document._new_edits.append(self)
        if is_first:
            document.on_new_edit()

    def _keep_only_changes(self) -> None:
        for subject, (_, before) in self._rows.items():
            then, now = (rows.view(f"S{ROW.itemsize}") for rows in (before, subject.rows))
            changed = np.flatnonzero(then != now)
            self._rows[subject] = changed, before[changed]
