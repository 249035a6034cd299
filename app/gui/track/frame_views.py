"""The colour, depth and 3D views of the current frame."""

import time

import numpy as np
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QTransform
from PyQt6.QtWidgets import QSplitter

from dotrack.app.document.rows import UNCERTAIN
from dotrack.app.drawing.overlay import STATE_COLOURS
from dotrack.app.gui.picture_view import PictureView, Tool
from dotrack.app.gui.scene_view import SceneView
from dotrack.app.gui.session import Session
from dotrack.app.gui.shell import Shell
from dotrack.app.gui.track.depth_view import DepthView
from dotrack.app.runs.playback import Shown
from dotrack.core.geometry.depth import lengths
from dotrack.core.geometry.poses import transform_points

_UPRIGHT_FROM_CAMERA = np.array([[1.0, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]])
_CLOUD_POINTS = 20_000
_SCENE_SECONDS = 0.1
"""Between updates of the 3D view, which is slow where OpenGL runs in software."""
_TRAIL_FRAMES = 150


class FrameViews(QSplitter):
    def __init__(self, shell: Shell, session: Session) -> None:
        super().__init__()
        self._session = session
        self.colour_view = PictureView("Colour")
        self.depth_view = DepthView("Depth")
        self.scene_view = SceneView(shell, "3D")
        self._cursor: tuple[int, int] | None = None
        self._scene_drawn, self._scene_aimed = 0.0, False
        self.setChildrenCollapsible(False)
        self.setHandleWidth(2)
        self.colour_view.link(self.depth_view)
        for view in (self.colour_view, self.depth_view):
            view.annotate = self._draw_labels
            view.hovered.connect(self._hover)
        for widget in (self.colour_view, self.depth_view, self.scene_view):
            self.addWidget(widget)
        self.scene_view.ready.connect(self.draw_scene)
        session.source_changed.connect(self._reset)
        session.frame_shown.connect(self._show_frame)

    def use_tool(self, tool: Tool | None, cursor: Qt.CursorShape = Qt.CursorShape.ArrowCursor) -> None:
        for view in (self.colour_view, self.depth_view):
            view.tool = tool
            view.setCursor(cursor)

    def _reset(self) -> None:
        source, self._scene_aimed = self._session.source, False
        self.colour_view.caption = "Colour (simulated camera)" if source and source.simulated else "Colour"
        for view in (self.colour_view, self.depth_view):
            view.empty_text = "Waiting for the first frame…"
            view.show_picture(None)
            view.fit()

    def _show_frame(self, shown: Shown) -> None:
        self.colour_view.empty_text = "There is no colour that lines up with this depth."
        self.colour_view.show_picture(shown.pictures.colour)
        self.depth_view.empty_text, source = "There is no depth. Colour alone is tracked.", self._session.source
        self.depth_view.show_picture(shown.pictures.depth if source and source.has_depth else None)
        self.depth_view.scale = shown.near_far, self._session.style.colour_map
        self._hover(self._cursor)
        if not self._session.playing or time.monotonic() - self._scene_drawn > _SCENE_SECONDS:
            self.draw_scene()

    def _hover(self, pixel: tuple[int, int] | None) -> None:
        self._cursor, shown = pixel, self._session.shown
        if shown is None:
            return
        caption, frame = "Depth", shown.tracked.frame
        if pixel:
            metres = lengths(frame.depth[pixel[1] : pixel[1] + 1, pixel[0] : pixel[0] + 1], frame.depth_scale).sum()
            column, row = np.subtract(pixel, frame.margin)
            caption = f"Depth at {column}, {row}: {f'{1000 * metres:.0f} mm' if metres else 'not measured'}"
        self.depth_view.caption = caption
        self.depth_view.update()

    def _draw_labels(self, painter: QPainter, to_widget: QTransform) -> None:
        metrics = painter.fontMetrics()
        for label in self._session.shown.pictures.labels if self._session.shown else ():
            box = QRectF(0, 0, metrics.horizontalAdvance(label.text) + 10, metrics.height() + 2)
            box.moveCenter(to_widget.map(QPointF(*label.place)) - QPointF(0, 0.5 * box.height() + 4))
            box.moveTop(max(box.top(), painter.clipBoundingRect().top()))
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(*label.colour))
            painter.drawRoundedRect(box, 3, 3)
            painter.setPen(QColor("black"))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, label.text)

    def draw_scene(self) -> None:
        shown, view = self._session.shown, self.scene_view
        if not (shown and view.canvas and view.isVisible()):
            return
        self._scene_drawn, frame = time.monotonic(), shown.tracked.frame
        step = int(np.ceil(np.sqrt(frame.depth.size / _CLOUD_POINTS)))
        metres = lengths(frame.depth[::step, ::step], frame.depth_scale)
        rows, columns = (step * each for each in np.nonzero(metres))
        cloud = transform_points(_UPRIGHT_FROM_CAMERA, frame.intrinsics.back_project(columns, rows, metres[metres > 0]))
        view.set_points(
            "cloud", cloud, (shown.pictures.depth if frame.colour is None else frame.colour)[rows, columns], 3
        )
        if not self._scene_aimed and len(cloud):
            self._scene_aimed, centre = True, np.median(cloud, axis=0)
            view.look_at(centre, 1.6 * centre[1], elevation=12, azimuth=-68)
        drawn = {"cloud"}
        for name, result in shown.tracked.results.items():
            if result.pose is None or name in self._session.style.hidden:
                continue
            model, colour = shown.models[name], np.array(STATE_COLOURS[result.state])
            view.set_mesh(f"model {name}", model.mesh, _UPRIGHT_FROM_CAMERA @ result.pose, colour)
            past = self._session.document.rows(name, max(shown.position - _TRAIL_FRAMES, 0), shown.position + 1)
            trail = transform_points(
                _UPRIGHT_FROM_CAMERA @ past["pose"][past["state"] >= UNCERTAIN], model.centre[None]
            )[:, 0]
            view.set_line(f"trail {name}", trail, np.linspace(0.4, 1, len(trail))[:, None] * (255, 255, 255))
            drawn |= {f"model {name}", f"trail {name}"}
        view.keep_only(drawn)
