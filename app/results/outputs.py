"""Where a run's results go: the pose file, the video and the closing summary."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from pathlib import Path

from typing_extensions import Self

from dotrack.app.drawing.overlay import Style, depth_range, draw
from dotrack.app.results.evaluation import Evaluation
from dotrack.app.results.overwriting import Claims, claim_pose_files
from dotrack.app.runs.run import TrackedFrame, TrackingRun
from dotrack.app.runs.watch import Watch
from dotrack.core.arrays import Floats
from dotrack.core.errors import InputError
from dotrack.core.tracking.tracks import State
from dotrack.recordings.recording import Recording
from dotrack.recordings.writers.base import FramePoses, family_of
from dotrack.recordings.writers.choice import STANDARD_OUTPUT, format_of, open_writer, what_is_left_out

_log = logging.getLogger(__name__)


class Outputs:
    """Making one checks and claims the destinations, and writes nothing. Write inside a `with` block."""

    def __init__(
        self, run: TrackingRun, destination: str, format_name: str | None, video: Path | None, claims: Claims
    ) -> None:
        self._run, self._source = run, run.subjects.source
        self._open = ExitStack()
        self._poses = self._open.enter_context(closing(open_writer(destination, run.subjects, format_name)))
        self._format = format_name or format_of(destination)
        if destination != STANDARD_OUTPUT:
            claim_pose_files(claims, Path(destination), run.subjects, self._format)
        self._video = None
        if video:
            from dotrack.recordings.writers.video import VideoWriter

            self._video = self._open.enter_context(closing(VideoWriter(video)))
            claims.file(video)
        self.has_begun = False
        """Whether a frame has been tracked."""
        self._near_far: tuple[float, float] | None = None
        self._evaluation = Evaluation(self._source, run.models, run.subjects.object_ids)
        self._watch, self._unplaced = Watch(), 0
        self._has_reference = self._source.has_reference and not run.subjects.may_grow
        self._states: dict[str, Counter[str]] = defaultdict(Counter)
        self._milliseconds: dict[str, float] = defaultdict(float)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def write(self, tracked: TrackedFrame) -> None:
        self.note(tracked)
        self._write_poses(tracked.poses, tracked.camera_pose)
        self._film(tracked)

    def note(self, tracked: TrackedFrame) -> None:
        """For the summary alone."""
        self.has_begun = True
        if self._run.source.has_depth:
            self._watch.note(tracked)

    def write_stored(self, frames: Iterable[FramePoses], camera_poses: Mapping[int, Floats | None]) -> None:
        """The poses of a recording that was tracked out of order."""
        for poses in frames:
            self._write_poses(poses, camera_poses.get(poses.number))

    def film_stored(self, frames: Iterable[FramePoses]) -> Iterator[None]:
        """Their video, for which the pictures are read again. Yields after each."""
        if self._video and isinstance(self._source, Recording):
            for poses in frames:
                if frame := self._source.read_or_skip(poses.number):
                    self._film(TrackedFrame(frame, dict(poses.results)))
                yield

    def _write_poses(self, poses: FramePoses, camera_pose: Floats | None) -> None:
        if camera_pose is not None:
            self._poses.write(poses.moved(camera_pose))
        elif self._run.world:
            self._unplaced += 1
        else:
            self._poses.write(poses)
        if self._has_reference:
            self._evaluation.write(poses)
        for name, result in poses.results.items():
            self._states[name][result.state] += 1
            self._milliseconds[name] += result.ms

    def _film(self, tracked: TrackedFrame) -> None:
        if self._video:
            self._near_far = self._near_far or depth_range(tracked.frame)
            known = self._run.models
            models = {name: known.get(name) or known[family_of(name)] for name in tracked.results}
            pictures = draw(tracked, models, Style(near_far=self._near_far))
            self._video.write(pictures.labelled(), tracked.frame.time)

    def summary(self) -> Iterator[str]:
        for name, counts in self._states.items():
            tally = ", ".join(f"{count} {state}" for state, count in counts.most_common())
            mean_ms = self._milliseconds[name] / counts.total()
            yield f"{name}: {counts.total()} frames ({tally}), {mean_ms:.2f} ms a frame"
        yield from what_is_left_out(self._format, sum(counts[State.UNCERTAIN] for counts in self._states.values()))
        if self._unplaced and self._run.world:
            yield f"{self._unplaced} frames are left out: the camera's pose in {self._run.world.name} is not known."
        if self._source.live:
            yield f"{self._source.dropped} frames were dropped."
        elif self._source.dropped:
            yield f"{self._source.dropped} damaged frames were skipped."
        try:
            yield from self._evaluation.report()
        except InputError as error:
            _log.warning("No ADD or ADD-S: %s", error)
        for finding in self._watch.findings(self._run.models):
            _log.warning("%s", finding)
