"""One object's confidence, position, rotation and tracking time: over a whole recording, or a camera's last frames."""

import itertools
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt, QTimer, pyqtSignal
from PyQt6.QtWidgets import QWidget

from dotrack.app.document.document import Document
from dotrack.app.document.rows import UNCERTAIN
from dotrack.app.gui.fields import fill, row
from dotrack.app.gui.pacing import Pacing
from dotrack.app.gui.plot import Plot
from dotrack.app.gui.theme import Theme
from dotrack.core.arrays import Array, Floats
from dotrack.core.geometry.rotations import to_angles

_CAMERA_FRAMES = 300
_MOST_BINS = 400
_LINE, _FAINT = "#4a8af4", "#8b929e"
_AXIS_LINES = {"x": "#e5484d", "y": "#30a46c", "z": "#4a8af4"}
_LEGEND = ", ".join(f"{axis} {colour}" for axis, colour in zip("xyz", ("red", "green", "blue"), strict=True))


class _Curve(NamedTuple):
    numbers: Array
    values: Array
    end: float | None
    """The last value, if it has any."""

    @classmethod
    def of(cls, numbers: Array, chosen: Array, values: Array) -> "_Curve":
        return cls(*_outline(numbers, chosen, values), values[-1]) if len(values) else cls(values, values, None)


class Plots(QWidget):
    clicked = pyqtSignal(int, arguments=["position"])

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.confidence = Plot(theme, "Confidence, score", [_FAINT, _AXIS_LINES["y"]])
        self.position = Plot(theme, "Position (mm)", list(_AXIS_LINES.values()))
        self.rotation = Plot(theme, "Rotation (°)", list(_AXIS_LINES.values()))
        self.time = Plot(theme, "Time (ms)", [_LINE])
        self.confidence.canvas.setYRange(0, 1, padding=0.08)
        self.confidence.canvas.getAxis("left").setTicks([[(0, "0"), (0.5, "0.5"), (1, "1")]])
        self.confidence.setToolTip("The confidence is green, and the score grey")
        self.position.setToolTip(f"By frame number: {_LEGEND}. A click goes to that frame")
        self.rotation.setToolTip(f"About the camera's axes: {_LEGEND}. It goes on past 180°, so that a jump is a flip")
        self._plots = self.confidence, self.position, self.rotation, self.time
        self._cursors = {
            plot: pg.InfiniteLine(pen=pg.mkPen(_FAINT, style=Qt.PenStyle.DashLine)) for plot in self._plots
        }
        self._letters = {
            plot: [pg.TextItem(axis, colour, anchor=(0, 0.5)) for axis, colour in _AXIS_LINES.items()]
            for plot in (self.position, self.rotation)
        }
        for plot, cursor in self._cursors.items():
            for item in (cursor, *self._letters.get(plot, ())):
                plot.canvas.addItem(item, ignoreBounds=True)
            plot.canvas.scene().sigMouseClicked.connect(partial(self._note_click, plot))
        self._pacing = Pacing()
        self._numbers: Array = np.zeros(1, int)
        self._shown_number, self._usual_ms = 0, 0.0
        self._undrawn: dict[Plot, list[_Curve]] = {}
        self._waiting: list[Plot] = []
        self._redrawing = QTimer(self)
        self._redrawing.timeout.connect(self._redraw_next)
        fill(self, row(*((plot, 1) for plot in self._plots), margin=6))

    def show_document(self, document: Document, name: str | None, position: int) -> None:
        if self._pacing.is_due((document.version, name)):
            with self._pacing:
                if document.numbers is None:
                    rows = document.rows(name or "", max(position + 1 - _CAMERA_FRAMES, 0), position + 1)
                    self._work_out(np.maximum.accumulate(rows["number"]), rows)
                else:
                    self._work_out(document.numbers, document.rows(name or "", 0, len(document.numbers)))
        self._shown_number = self._numbers[min(position, len(self._numbers) - 1)]
        self._waiting += [plot for plot in self._plots if plot not in self._waiting]
        self._redrawing.start(0)

    def _work_out(self, numbers: Array, rows: Array) -> None:
        self._numbers, is_tracked, is_posed = numbers, rows["state"] > 0, rows["state"] >= UNCERTAIN
        poses, milliseconds = rows["pose"][:, :3].astype(np.float32)[is_posed], rows["ms"][is_tracked]
        for plot, chosen, series in (
            (self.confidence, is_tracked, [rows["score"][is_tracked], rows["confidence"][is_tracked]]),
            (self.position, is_posed, 1000 * poses[:, :3, 3].T),
            (self.rotation, is_posed, _angles(poses)),
            (self.time, is_tracked, [milliseconds]),
        ):
            self._undrawn[plot] = [_Curve.of(numbers, chosen, values) for values in series]
        self._usual_ms = float(np.median(milliseconds)) if len(milliseconds) else 0.0

    def _redraw_next(self) -> None:
        """One plot in each turn of the event loop. All four at once would hold up a frame."""
        plot = self._waiting.pop(0)
        if curves := self._undrawn.pop(plot, None):
            self._draw(plot, curves)
        self._cursors[plot].setValue(self._shown_number)
        if not self._waiting:
            self._redrawing.stop()

    def _draw(self, plot: Plot, curves: list[_Curve]) -> None:
        first, last = int(self._numbers[0]), int(self._numbers[-1])
        for line, curve in zip(plot.curves, curves, strict=True):
            line.setData(curve.numbers, curve.values)
        for letter, curve in zip(self._letters.get(plot, ()), curves, strict=False):
            letter.setVisible(curve.end is not None)
            letter.setPos(last, curve.end or 0)
        plot.canvas.getAxis("bottom").setTicks([_ticks(first, last)])
        room = 0.12 if plot in self._letters else 0.02
        plot.canvas.setXRange(first, last + room * (last - first) + 1, padding=0)
        if plot is self.time:  # a search takes a thousand times a frame, and would flatten the rest
            plot.canvas.setYRange(0, max(np.ceil(3 * self._usual_ms), 1), padding=0.08)

    def _note_click(self, plot: Plot, event: Any) -> None:
        number = plot.canvas.getViewBox().mapSceneToView(event.scenePos()).x()
        self.clicked.emit(int(np.abs(self._numbers - number).argmin()))


def _ticks(first: int, last: int) -> list[tuple[int, str]]:
    """Up to three round frame numbers, or two if they are long. pyqtgraph's own run into each other in a small plot."""
    most = 3 if last < 400 else 2
    steps = (digit * 10**power for power in itertools.count() for digit in (1, 2, 3, 5))
    step = next(step for step in steps if last // step - first // step <= most)
    return [(number, str(number)) for number in range((first // step + 1) * step, last + 1, step)]


def _angles(poses: Array) -> Floats:
    """(3, N) degrees about the camera's x, y and z axes, as in the list of objects, and with no step at 180."""
    return np.unwrap(to_angles(poses), period=360)


def _outline(numbers: Array, chosen: Array, values: Array) -> tuple[Array, Array]:
    """A curve with gaps where nothing is `chosen`. A long one keeps the least and the most of each bin."""
    every = np.full(len(numbers), np.nan)
    every[chosen] = values
    if len(numbers) <= 2 * _MOST_BINS:
        return numbers, every
    starts = np.linspace(0, len(numbers), _MOST_BINS, endpoint=False).astype(int)
    ends = np.column_stack([np.fmin.reduceat(every, starts), np.fmax.reduceat(every, starts)])
    return np.repeat(numbers[starts], 2), ends.ravel()
