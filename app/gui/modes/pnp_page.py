"""Camera pose: matches with their inliers, outliers and reprojections."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PyQt6.QtCore import QLineF, QPointF
from PyQt6.QtGui import QColor, QPainter, QPen, QTransform

from dotrack import solvers
from dotrack.app.gui.fields import FileField, button, choices
from dotrack.app.gui.modes.page import ModePage, pose_in_words
from dotrack.app.gui.picture_view import PictureView
from dotrack.app.gui.shell import IMAGE_FILES, Shell
from dotrack.app.problems import samples
from dotrack.app.problems.point_files import read_matches
from dotrack.app.results.overwriting import refuse_to_overwrite
from dotrack.core.arrays import Bytes, Floats
from dotrack.core.errors import InputError, about_file
from dotrack.core.geometry.lens import Lens
from dotrack.core.geometry.poses import transform_points
from dotrack.core.pnp.solve import DEFAULT_THRESHOLD, CameraPose
from dotrack.models.whole_files import write_whole
from dotrack.recordings.formats import open_recording
from dotrack.recordings.images import read_photograph
from dotrack.recordings.lens_files import read_lens

_METHODS: dict[str, object] = {
    "DO, then RANSAC": "do+ransac",
    "DO, then a direct solver": "do+direct",
    "DO alone": "do",
}
_LEGEND = (
    "Green rings are inliers, red crosses are outliers, and blue dots are where the pose projects the inliers' points."
)
_MOST_DRAWN = 2500


@dataclass(frozen=True, eq=False)
class _Problem:
    pixels: Floats
    points: Floats
    lens: Lens
    picture: Bytes
    were_found: bool = False


class PnpPage(ModePage):
    def __init__(self, shell: Shell) -> None:
        super().__init__(shell, "camera pose")
        self.problem: _Problem | None = None
        self.found: CameraPose | None = None
        self._times: dict[str, float] = {}
        self.source = choices(
            {"A matches file": False, "A photograph and an RGB-D frame": True}, "Where the matches come from"
        )
        self.matches = FileField(
            "Rows of u v X Y Z", lambda: shell.ask_file("Choose the matches", "Text (*.txt *.csv)")
        )
        self.reference = FileField(
            "A recording; its first frame is the world", lambda: shell.ask_folder("Choose a recording's folder")
        )
        self.photograph = FileField(
            "An image of the same scene", lambda: shell.ask_file("Choose a photograph", IMAGE_FILES)
        )
        self.intrinsics = FileField(
            "A file, or fx, fy, cx, cy", lambda: shell.ask_file("Choose the intrinsics", "All files (*)")
        )
        self.method = choices(_METHODS, "Switch to solve the same matches another way")
        self.run_button = button("Find the pose", self._run_own, "Solve for the camera")
        labelled = {
            "&From": self.source,
            "M&atches": self.matches,
            "&Reference": self.reference,
            "&Photograph": self.photograph,
        }
        for label, field in (
            labelled | {"&Intrinsics": self.intrinsics, "M&ethod": self.method, "": self.run_button}
        ).items():
            self.form.addRow(label, field)
        self.view = PictureView(_LEGEND, "Run the sample, or choose your own files.")
        self.view.annotate = self._draw_matches
        self.source.currentIndexChanged.connect(self._show_fields)
        self.method.currentIndexChanged.connect(self._run_again)
        self._show_fields()
        self.lay_out(
            "Camera pose", "Find where a camera stood from 2D-3D matches, even if nine in ten are wrong.", self.view
        )

    def run_sample(self) -> None:
        self._run(lambda: _Problem(*samples.sample_matches(0.5), samples.sample_photograph()))

    def save(self) -> None:
        path, found = (
            self.shell.ask_destination("Save the pose", "camera pose", {"JSON (*.json)": ".json"})[0],
            self.found,
        )
        inputs = self.matches.path, self.intrinsics.path

        def work() -> None:
            refuse_to_overwrite(Path(path), inputs)
            if found:
                facts = {"pose": None if found.pose is None else found.pose.tolist(), "inliers": found.inliers.tolist()}
                write_whole(Path(path), json.dumps(facts | {"ms": found.ms}).encode())

        self.write(path, work)

    def _show_fields(self) -> None:
        for field in (self.matches, self.reference, self.photograph):
            self.form.setRowVisible(field, (field is not self.matches) == self.source.currentData())

    def _run_again(self) -> None:
        if (shown := self.problem) is not None:
            problem = shown
            self._run(lambda: problem)

    def _run_own(self) -> None:
        paths = self.intrinsics.path, self.matches.path, self.reference.path, self.photograph.path
        self._run(
            (lambda: _from_photograph(paths[0], *paths[2:]))
            if self.source.currentData()
            else lambda: _from_file(*paths[:2])
        )

    def _run(self, load: Callable[[], _Problem]) -> None:
        method = self.method.currentData()

        def work(_: object) -> tuple[_Problem, CameraPose]:
            problem = load()
            solvers.solve_pnp(*samples.sample_matches(), method=method)  # so that the time is not that of a first call
            given = problem.pixels, problem.points, problem.lens
            if problem.were_found:
                return problem, solvers.solve_matched(*given, method, DEFAULT_THRESHOLD, None)
            return problem, solvers.solve_pnp(*given, method=method)

        self.solve(work, lambda outcome: self._show(*outcome))

    def _show(self, problem: _Problem, found: CameraPose) -> None:
        self._times = (self._times if problem is self.problem else {}) | {self.method.currentText(): found.ms}
        self.problem, self.found = problem, found
        times = "\n".join(f"{method}: {ms:.2f} ms" for method, ms in self._times.items())
        if found.pose is None:
            self.report.setText(f"No pose fits the {len(problem.pixels)} matches better than chance.\n\n{times}")
        else:
            summary = f"{len(found.inliers)} of {len(problem.pixels)} matches agree."
            pose = pose_in_words(found.pose, problem.points[found.inliers])
            self.report.setText(f"{summary}\n\n{times}\n\nCamera from world:\n{pose}")
        self.view.show_picture(problem.picture)

    def _draw_matches(self, painter: QPainter, to_widget: QTransform) -> None:
        if not (self.problem and self.found):
            return
        pixels, inliers, step = self.problem.pixels, self.found.inliers, 1 + len(self.problem.pixels) // _MOST_DRAWN

        def placed(rows: Floats) -> list[QPointF]:
            return [to_widget.map(QPointF(*row)) for row in rows[::step].tolist()]

        painter.setPen(QPen(QColor(250, 90, 90), 1.2))
        for place in placed(np.delete(np.nan_to_num(pixels, nan=-1e6), inliers, axis=0)):
            painter.drawLines(*(QLineF(place - arm, place + arm) for arm in (QPointF(3, 3), QPointF(3, -3))))
        painter.setPen(QPen(QColor(40, 225, 130), 1.4))
        for place in placed(pixels[inliers]):
            painter.drawEllipse(place, 4.5, 4.5)
        if self.found.pose is not None:
            painter.setPen(QPen(QColor(90, 170, 255), 2.4))
            for place in placed(
                self.problem.lens.project(transform_points(self.found.pose, self.problem.points[inliers]))
            ):
                painter.drawEllipse(place, 0.8, 0.8)


def _from_file(intrinsics: str, matches: str) -> _Problem:
    if not (intrinsics and matches):
        raise InputError("A matches file and the camera's intrinsics are both needed")
    (pixels, points), lens = read_matches(Path(matches)), read_lens(intrinsics)
    width, height = np.clip(np.nan_to_num(pixels).max(axis=0) + 10, 100, 6000).astype(int)
    return _Problem(pixels, points, lens, np.full(lens.shape or (height, width), 42, np.uint8))


def _from_photograph(intrinsics: str, reference: str, photograph: str) -> _Problem:
    if not (reference and photograph):
        raise InputError("A reference recording and a photograph are both needed")
    with open_recording(reference) as recording:
        frame = recording.read(recording.numbers[0])
    picture, given = read_photograph(Path(photograph)), read_lens(intrinsics) if intrinsics else None
    with about_file(photograph):
        return _Problem(
            *solvers.match_photograph(frame, picture), solvers.lens_for(picture, given, frame), picture, True
        )
