"""Exporting a document, and what is shown of it."""

import threading
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from dotrack.app.document.document import Document
from dotrack.app.document.review import counted, shortcomings
from dotrack.app.document.rows import UNCERTAIN
from dotrack.app.drawing.overlay import Pictures, Style, depth_range, draw
from dotrack.app.results.overwriting import Claims, Inputs, claim_pose_files, refuse_to_overwrite
from dotrack.app.runs.run import TrackedFrame
from dotrack.core.errors import InputError
from dotrack.models.whole_files import draft_folder, nameless_draft
from dotrack.recordings.images import write_image
from dotrack.recordings.recording import Recording
from dotrack.recordings.writers.base import Subjects
from dotrack.recordings.writers.choice import files_of, format_of, open_writer, what_is_left_out
from dotrack.recordings.writers.text import guessed_ids
from dotrack.trainers.progress import OnProgress, Phase

_BETWEEN_REPORTS = 200


class Report(NamedTuple):
    """What to tell the user."""

    summary: str
    caveats: Sequence[str] = ()
    """Whatever keeps the result from being whole, or may surprise."""


def check_exportable(document: Document) -> None:
    if not len(document.tracked_positions()):
        raise InputError("Nothing has been tracked yet; add an object and play first")


def export_poses(
    document: Document,
    subjects: Subjects,
    destination: Path,
    format_name: str | None,
    on_progress: OnProgress,
    inputs: Inputs = (),
) -> Report:
    """Nothing appears unless all of it does. The document must not be written to meanwhile."""
    count, phase = len(document.tracked_positions()), Phase(on_progress, "Writing poses", 0, 1)
    open_writer(str(destination), subjects, format_name).close()  # it checks the destination, and writes nothing
    format_name = format_name or format_of(str(destination))
    with Claims([subjects.source.name, *inputs]) as claims:
        claim_pose_files(claims, destination, subjects, format_name)
        with draft_folder(destination) as draft, closing(open_writer(str(draft), subjects, format_name)) as writer:
            for index, poses in enumerate(document.frames()):
                if index % _BETWEEN_REPORTS == 0:
                    phase.report(index / count)
                writer.write(poses)
    uncertain = sum(int((document.rows(name, field="state") == UNCERTAIN).sum()) for name in document.targets)
    caveats = shortcomings(document) + what_is_left_out(format_name, uncertain)
    caveats += guessed_ids(subjects) if format_name == "bop" else []
    files = ", ".join(map(str, files_of(destination, subjects, format_name)))
    return Report(f"Wrote the poses of {_share(count, document)} to {files}.", caveats)


def export_video(document: Document, recording: Recording, style: Style, path: Path, on_progress: OnProgress) -> Report:
    """The tracked frames, drawn anew. As `export_poses`."""
    from dotrack.recordings.writers.video import VideoWriter

    count, phase = len(document.tracked_positions()), Phase(on_progress, "Writing the video", 0, 1)
    models = {name: target.model for name, target in document.targets.items()}
    with Claims([recording.name]) as claims:
        claims.file(path)  # only for now: a draft mixes with nothing
    with nameless_draft(path) as draft, closing(VideoWriter(path, draft)) as writer:
        for index, poses in enumerate(document.frames()):
            phase.report(index / count)
            if frame := recording.read_or_skip(poses.number):
                style = replace(style, near_far=style.near_far or depth_range(frame), by_hand={})
                writer.write(draw(TrackedFrame(frame, dict(poses.results)), models, style).labelled(), frame.time)
    return Report(f"Wrote a video of {_share(count, document)} to {path}.", shortcomings(document))


def _share(count: int, document: Document) -> str:
    if document.numbers is None or count == len(document.numbers):
        return counted(count, "frame")
    return f"only {count} of the {len(document.numbers)} frames"


def export_snapshot(pictures: Pictures, path: Path, inputs: Inputs = ()) -> str:
    """Colour and depth side by side."""
    refuse_to_overwrite(path, inputs)
    depth_alone = replace(pictures, colour=None)
    parts = [each.labelled() for each in ((depth_alone,) if pictures.colour is None else (pictures, depth_alone))]
    write_image(path, cv2.cvtColor(np.hstack(parts), cv2.COLOR_RGB2BGR))
    return f"Wrote {path}."


class Film:
    """A camera's overlay as it happens, since its frames cannot be read again. A playback's sink."""

    def __init__(self, path: Path) -> None:
        from dotrack.recordings.writers.video import VideoWriter

        self.path, self._lock = path, threading.Lock()
        self._writer: VideoWriter | None = VideoWriter(path)
        self._claims = Claims(())
        self._claims.file(path)

    def __call__(self, pictures: Pictures, time: float) -> None:
        with self._lock:
            writer, self._writer = self._writer, None  # one that fails is not tried again
            if writer:
                writer.write(pictures.labelled(), time)
                self._writer = writer

    def close(self) -> None:
        with self._lock, self._claims:
            writer, self._writer = self._writer, None
            if writer:
                writer.close()
