"""Register: a shape and a scene in 3D, with a slider through DO's steps."""

import functools
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QCheckBox, QSlider

from dotrack.app.gui.fields import FileField, button, column, row
from dotrack.app.gui.messages import plain_label
from dotrack.app.gui.modes.page import ModePage, pose_in_words
from dotrack.app.gui.scene_view import SceneView
from dotrack.app.gui.shell import SHAPE_FILES, Shell, name_filter
from dotrack.app.problems import point_files, samples
from dotrack.app.reports.result_report import describe_misfit
from dotrack.app.results.learned import check_retraining
from dotrack.app.results.overwriting import refuse_to_overwrite
from dotrack.core.arrays import Floats
from dotrack.core.errors import InputError, about_file
from dotrack.core.registration.model import RegistrationModel
from dotrack.core.registration.register import Registration, register
from dotrack.models.library import SUFFIX, load_model
from dotrack.models.model_file import save_model
from dotrack.models.shapes import SHAPE_SUFFIXES
from dotrack.problem_training import train_registration
from dotrack.trainers.progress import OnProgress

_SAVED = {
    "The pose (*.txt)": ".txt",
    "The scene, moved onto the shape (*.ply)": ".ply",
    "The model (*.dotrack)": SUFFIX,
}
_SHAPE_POINTS, _SCENE_POINTS = 3000, 20_000


@dataclass(frozen=True, eq=False)
class _Outcome:
    model: RegistrationModel
    scene: Floats
    found: Registration


class RegisterPage(ModePage):
    def __init__(self, shell: Shell) -> None:
        super().__init__(shell, "registration")
        self.outcome: _Outcome | None = None
        self._model_for = functools.lru_cache(maxsize=2)(self._load_or_train)
        self._on_progress: OnProgress | None = None
        shapes = name_filter("Shapes and models", *SHAPE_SUFFIXES, SUFFIX)
        self.shape = FileField(
            "A model, or a mesh or cloud to train on", lambda: shell.ask_file("Choose the shape", shapes)
        )
        self.scene = FileField(
            "A point cloud in the same units", lambda: shell.ask_file("Choose the scene", SHAPE_FILES)
        )
        self.polish, self.search = QCheckBox("Polish with ICP"), QCheckBox("Search from many starts")
        self.polish.setChecked(True)
        self.polish.setToolTip("DO ends near the pose, and this makes it exact")
        self.search.setToolTip("For a scene that is turned by more than about 90 degrees, or is far off")
        self.run_button = button("Register", self._run_own, "Training on a new shape takes about half a minute")
        self.form.addRow("&Shape", self.shape)
        self.form.addRow("S&cene", self.scene)
        for widget in (self.polish, self.search, self.run_button):
            self.form.addRow("", widget)
        self.view = SceneView(shell, "The shape is green, and the scene is white.")
        self.slider, self.step = QSlider(Qt.Orientation.Horizontal), plain_label("No steps yet")
        self.slider.setEnabled(False)
        self.slider.setToolTip("Go through DO's steps")
        self.step.setMinimumWidth(self.fontMetrics().horizontalAdvance("Step 000 of 000 "))
        self.slider.valueChanged.connect(self._show_step)
        self.view.ready.connect(self._show_scene)
        purpose = "Find where a known shape lies in a point cloud, despite noise, strays and missing parts."
        self.lay_out("Register", purpose, column((self.view, 1), row((self.slider, 1), self.step, margin=8), spacing=0))

    def run_sample(self) -> None:
        self._run("", "")

    def save(self) -> None:
        path, outcome, inputs = (
            self.shell.ask_destination("Save", "registered", _SAVED)[0],
            self.outcome,
            (self.shape.path, self.scene.path),
        )

        def work() -> None:
            refuse_to_overwrite(Path(path), inputs, is_model=path.endswith(SUFFIX))
            if outcome and path.endswith(SUFFIX):
                check_retraining(Path(path), "registration", Path(inputs[0] or "sample"))
                save_model(outcome.model, path)
            elif outcome:
                aligned = point_files.in_shape_frame(outcome.scene, outcome.found.pose)
                point_files.write_cloud(Path(path), outcome.found.pose if path.endswith(".txt") else aligned)

        self.write(path, work)

    def _run_own(self) -> None:
        if self.shape.path and self.scene.path:
            self._run(self.shape.path, self.scene.path)
        else:
            self.shell.banner.warn("Choose a shape and a scene first, or run the sample.")

    def _run(self, shape: str, scene_file: str) -> None:
        polish, search = self.polish.isChecked(), self.search.isChecked()

        def work(on_progress: OnProgress) -> _Outcome:
            self._on_progress = on_progress
            if scene_file and not Path(scene_file).is_file():
                raise InputError(f"{scene_file}: no such file")
            model = self._model_for(shape, Path(shape).stat().st_mtime if shape else 0)
            scene = point_files.read_scene(Path(scene_file), model.dimensions) if scene_file else samples.sample_scene()
            register(model, model.points)  # so that the time does not include loading the compiled code
            with about_file(scene_file):
                return _Outcome(model, scene, register(model, scene, polish=polish, search=search))

        self.solve(work, self._show)

    def _load_or_train(self, shape: str, modified: float) -> RegistrationModel:
        if not shape:
            return samples.sample_registration_model(on_progress=self._on_progress)
        if shape.lower().endswith(SUFFIX):
            return load_model(shape, RegistrationModel)
        return train_registration(shape, on_progress=self._on_progress)

    def _show(self, outcome: _Outcome) -> None:
        self.outcome, found = outcome, outcome.found
        summary = (
            f"{found.score:.0%} of the scene's {len(outcome.scene):,} points lie on the shape, and explain "
            f"{found.explained:.0%} of it. It took {found.ms:.2f} ms."
        )
        self.report.setText(f"{summary}\n\nScene from shape:\n{pose_in_words(found.pose, outcome.model.points)}")
        if not found.fits:
            self.shell.banner.warn(f"In this scene, {describe_misfit(found)}")
        self.slider.setEnabled(True)
        self.slider.setRange(0, len(found.path) - 1)
        self.slider.setValue(self.slider.maximum())
        self._show_scene()

    def _show_scene(self) -> None:
        if self.outcome:
            self.view.set_points("scene", self._shown(self.outcome.scene, _SCENE_POINTS), np.full(3, 240), 4)
            self.view.look_at(np.zeros(3), 4.2, elevation=25 if self.outcome.model.dimensions == 3 else 90, azimuth=-90)
            self._show_step()

    def _show_step(self) -> None:
        if self.outcome:
            pose, points = self.outcome.found.path[self.slider.value()], self.outcome.model.points
            self.step.setText(f"Step {self.slider.value()} of {self.slider.maximum()}")
            shown = self._shown(points @ pose[:-1, :-1].T + pose[:-1, -1], _SHAPE_POINTS)
            self.view.set_points("shape", shown, (0.6 + 0.35 * shown[:, 2:].clip(-1, 1)) * (40, 235, 140), 3)

    def _shown(self, points: Floats, most: int) -> Floats:
        """In 3D, around where the shape ended, and with the shape's size as the unit."""
        if self.outcome is None:
            return points
        model, pose = self.outcome.model, self.outcome.found.pose
        centre = pose[:-1, :-1] @ model.centre[: model.dimensions] + pose[:-1, -1]
        return np.pad((points[:: 1 + len(points) // most] - centre) / model.scale, ((0, 0), (0, 3 - model.dimensions)))
