"""What the Register, Camera pose and Denoise pages share: a form beside a view, with a sample and a way to save."""

from collections.abc import Callable
from typing import Any

import numpy as np
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFormLayout, QWidget

from dotrack.app.gui.fields import button, column, fill, row
from dotrack.app.gui.messages import heading, plain_label
from dotrack.app.gui.shell import Shell
from dotrack.app.gui.tasks import Task, Work
from dotrack.app.startup.precompile import ensure_compiled
from dotrack.core.arrays import Floats
from dotrack.trainers.progress import OnProgress, Progress

_PANEL_WIDTH = 340


class ModePage(QWidget):
    """A page fills `form`, writes `run_sample` and `save`, and calls `lay_out`."""

    def __init__(self, shell: Shell, kernels: str) -> None:
        super().__init__()
        self.shell, self._kernels = shell, kernels
        self._task: Task | None = None
        self.form = QFormLayout()
        self.form.setContentsMargins(0, 0, 0, 0)
        self.report = plain_label(wrap=True)
        self.report.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.report.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.sample_button = button("Run the sample", self.run_sample, "A simulated example that needs no files")
        self.sample_button.setMinimumHeight(34)
        shell.theme.dress(self.sample_button, "play-circle-outline")
        self.save_button = button("Save the result…", self.save, "Write it to a file")
        self.save_button.setEnabled(False)

    def run_sample(self) -> None:
        raise NotImplementedError

    def save(self) -> None:
        raise NotImplementedError

    def lay_out(self, title: str, purpose: str, view: QWidget) -> None:
        (fields := QWidget()).setLayout(self.form)
        top = heading(title, 1.3), plain_label(purpose, wrap=True, faint=True), self.sample_button
        panel = column(*top, heading("Your own"), fields, (self.report, 1), self.save_button, margin=12, spacing=10)
        panel.setFixedWidth(_PANEL_WIDTH)
        fill(self, row(panel, (view, 1), spacing=0))

    def solve(self, work: Work, done: Callable[[Any], None]) -> None:
        """In the background. The newest request wins."""

        def prepared(on_progress: OnProgress) -> object:
            ensure_compiled(self._kernels, on_progress)
            on_progress(Progress(0, "Working"))
            return work(on_progress)

        def succeed(outcome: object) -> None:
            self.save_button.setEnabled(True)
            done(outcome)

        if self._task:
            self._task.cancel()
        self.shell.banner.hide()
        self.save_button.setEnabled(False)
        self.report.setText("Working…")
        self._task = self.shell.tasks.start(prepared, succeed, self._fail, at_stake=f"The work on {self._kernels}")

    def write(self, path: str, work: Callable[[], None]) -> None:
        if path:
            self.shell.run(
                lambda _: work(),
                lambda _: self.shell.banner.tell(f"Wrote {path}."),
                "Choose another name or place.",
                "Saving",
            )

    def _fail(self, error: Exception) -> None:
        self.report.clear()
        self.shell.complain(error, "Check the fields on the left, or run the sample.")


def pose_in_words(pose: Floats, points: Floats) -> str:
    """To four decimals, unless that would misplace the points that it moves, as it does in map coordinates."""
    reach, size = np.abs(points).max(), np.ptp(points, axis=0).max()
    decimals = 4 if reach < 10 * size else 12
    rows = ("   ".join(f"{number:+.{decimals}f}" for number in row) for row in pose)
    return "\n\n".join(rows) if decimals > 4 else "\n".join(rows).replace("-", "\N{MINUS SIGN}")
