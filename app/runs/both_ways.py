"""`dotrack track --both-ways`: the window's pass over a whole recording, with no window."""

import bisect

import numpy as np

from dotrack.app.document.document import Document
from dotrack.app.document.review import ranges_in_words
from dotrack.app.runs.passes import OnFrame, Pass
from dotrack.app.runs.run import TrackedFrame, TrackingRun
from dotrack.core.arrays import Floats
from dotrack.core.errors import InputError
from dotrack.recordings.recording import Recording
from dotrack.recordings.source import Source


class BothWays:
    def __init__(self, source: Source, run: TrackingRun, start: int | None, stride: int, count: int | None) -> None:
        """Every `stride`-th frame to both sides of the one numbered `start`: at most `count` each way, with that."""
        if not isinstance(source, Recording):
            raise InputError(f"{source.name}: a camera cannot be played backward; --both-ways is for recordings")
        if extras := run.subjects.extras:
            raise InputError(f"--both-ways keeps no {extras[0]}; leave one of the two out")
        onward = source.select(start, stride, count)
        back = source.numbers[bisect.bisect_left(source.numbers, onward[0]) :: -stride][1:count]
        self._recording, self._run, self._start = source, run, len(back)
        self.document = Document.of([*reversed(back), *onward], run.targets)
        self.learned_models = run.models
        self.camera_poses: dict[int, Floats | None] = {}
        """By frame number."""
        source.read(onward[0], with_colour=False)  # a first pose or click was meant for that one

    def track(self, on_frame: OnFrame) -> None:
        """What is done stays in `document`, even if this is interrupted."""

        def note(tracked: TrackedFrame, done: float) -> None:
            self.camera_poses[tracked.frame.number] = tracked.camera_pose
            on_frame(tracked, done)

        whole = Pass(self._recording, self.document.begin(""), self._run.emptied(), note)
        try:
            whole.whole(self._start, self.document.targets)
        finally:
            self.learned_models = whole.learned_models

    def missing(self) -> str:
        """The frames that are left out, in words."""
        numbers = np.asarray(self.document.numbers)
        is_missing = ~np.isin(np.arange(len(numbers)), self.document.tracked_positions())
        return ranges_in_words(is_missing, numbers) if is_missing.any() else ""
