"""Saving what a playback has tracked."""

import threading
import uuid
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from dotrack.app.drawing.overlay import Pictures, Style, depth_range, draw
from dotrack.app.runs.history import History
from dotrack.app.runs.run import TrackedFrame
from dotrack.core.errors import InputError, about_file
from dotrack.core.tracking.model import TrackingModel
from dotrack.recordings.images import write_image
from dotrack.recordings.recording import Recording
from dotrack.recordings.writers.base import Subjects
from dotrack.recordings.writers.choice import open_writer
from dotrack.trainers.progress import OnProgress, Phase

_NOTHING = "nothing has been tracked yet; add an object and play first"


def export_poses(history: History, subjects: Subjects, destination: str, format_name: str | None) -> str:
    """It cannot be cancelled, as it is quick and the poses may be all that is left of a camera's run."""
    count, history.unsaved = 0, False
    try:
        with closing(open_writer(destination, subjects, format_name)) as writer:
            for poses in history.frames():
                writer.write(replace(poses, results={n: r for n, r in poses.results.items() if n in subjects.names}))
                count += 1
    except BaseException:
        history.unsaved = True
        raise
    if not count:
        raise InputError(_NOTHING)
    return f"Wrote the poses of {count} frames to {destination}."


def export_video(
    history: History,
    recording: Recording,
    models: Mapping[str, TrackingModel],
    style: Style,
    path: Path,
    on_progress: OnProgress,
) -> str:
    """The tracked frames, drawn anew. The file appears only once it is whole."""
    from dotrack.recordings.writers.video import VideoWriter

    frames, phase = list(history.frames()), Phase(on_progress, "Writing the video", 0, 1)
    if not frames:
        raise InputError(_NOTHING)
    draft = path.with_name(f".{uuid.uuid4().hex}.mp4")
    try:
        with closing(VideoWriter(draft)) as writer:
            for index, poses in enumerate(frames):
                phase.report(index / len(frames))
                if frame := recording.read_or_skip(poses.number):
                    style = replace(style, near_far=style.near_far or depth_range(frame), by_hand={})
                    writer.write(draw(TrackedFrame(frame, dict(poses.results)), models, style).labelled(), frame.time)
        with about_file(path):
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    return f"Wrote a video of {len(frames)} frames to {path}."


def export_snapshot(pictures: Pictures, path: Path) -> str:
    """Colour and depth side by side."""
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

    def __call__(self, pictures: Pictures, time: float) -> None:
        with self._lock:
            writer, self._writer = self._writer, None  # one that fails is not tried again
            if writer:
                writer.write(pictures.labelled(), time)
                self._writer = writer

    def close(self) -> None:
        with self._lock:
            writer, self._writer = self._writer, None
            if writer:
                writer.close()
