"""Pictures of a tracked frame: depth in colour, and the models drawn over it."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field

import cv2
import numpy as np

from dotrack.app.drawing.mosaic import mosaic
from dotrack.app.runs.run import TrackedFrame
from dotrack.core.arrays import Array, Bytes, Floats
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.depth import lengths
from dotrack.core.geometry.poses import transform_points
from dotrack.core.geometry.render import NO_TRIANGLE, render, window_on
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.tracks import State
from dotrack.recordings.source import Frame

Colour = tuple[int, int, int]

STATE_COLOURS = {State.TRACKING: (40, 225, 130), State.UNCERTAIN: (255, 185, 30), State.LOST: (240, 80, 80)}
STATE_SIGNS = {State.TRACKING: "✓", State.UNCERTAIN: "?", State.LOST: "✕"}
HAND_COLOUR = 90, 170, 255
AXIS_COLOURS = (255, 60, 60), (20, 170, 20), (60, 110, 255)
COLOUR_MAPS = {
    "Magma": cv2.COLORMAP_MAGMA,
    "Turbo": cv2.COLORMAP_TURBO,
    "Ocean": cv2.COLORMAP_OCEAN,
    "Grey": cv2.COLORMAP_BONE,
}
_OPACITY, _OUTLINE_WIDTH = 0.45, 2
_OUTLINE_SLACK = 0.8
"""Pixels. Drawing every stair of an outline takes longer than rendering the model."""


@dataclass(frozen=True, eq=False)
class Style:
    colour_map: str = "Magma"
    """The default's hues leave green and amber to the models."""
    near_far: tuple[float, float] | None = None
    """The colour map's ends, in metres. None suits them to the frame."""
    shaded: bool = True
    """Otherwise only the outline is drawn."""
    painted: bool = False
    """Whether the models are drawn in the colours that they know, in place of their state's."""
    axes: bool = True
    hidden: frozenset[str] = frozenset()
    by_hand: Mapping[str, Floats] = field(default_factory=dict)
    """Poses that are drawn in place of the tracked ones."""


@dataclass(frozen=True)
class Label:
    text: str
    colour: Colour
    place: tuple[int, int]
    """The pixel above the middle of the object."""


@dataclass(frozen=True, eq=False)
class Pictures:
    """Both are (H, W, 3) RGB. The labels are not drawn in, so that a screen can draw them sharp at any zoom."""

    colour: Bytes | None
    depth: Bytes
    labels: list[Label]

    def labelled(self) -> Bytes:
        """Colour, or else depth, with the labels drawn in."""
        picture = (self.depth if self.colour is None else self.colour).copy()
        for label in self.labels:
            (width, height), (column, row) = (
                cv2.getTextSize(label.text, cv2.FONT_HERSHEY_SIMPLEX, 0.45, 1)[0],
                label.place,
            )
            left, bottom = column - width // 2, max(row - 8, height + 4)
            cv2.rectangle(
                picture, (left - 4, bottom - height - 4), (left + width + 4, bottom + 4), label.colour, cv2.FILLED
            )
            cv2.putText(picture, label.text, (left, bottom), cv2.FONT_HERSHEY_SIMPLEX, 0.45, (0, 0, 0), 1, cv2.LINE_AA)
        return picture


def depth_range(frame: Frame) -> tuple[float, float] | None:
    return suitable_range(frame.depth, frame.depth_scale)


def suitable_range(depth: Array, depth_scale: float) -> tuple[float, float] | None:
    """The near and far ends of a colour map for this image, in metres; None if it is empty."""
    sample = lengths(depth[::8, ::8], depth_scale)
    valid = sample[sample > 0]
    if not valid.size:
        return None
    near, middle, far = np.quantile(valid, (0.01, 0.5, 0.97))
    return float(0.85 * near), float(min(far, 2.5 * middle))


def draw(tracked: TrackedFrame, models: Mapping[str, TrackingModel], style: Style) -> Pictures:
    frame = tracked.frame
    depth = colourise(frame.depth, frame.depth_scale, style.near_far or depth_range(frame), style.colour_map)
    pictures = Pictures(None if frame.colour is None else frame.colour.copy(), depth, [])
    canvases = [canvas for canvas in (pictures.colour, pictures.depth) if canvas is not None]
    for name, model in models.items():
        result = tracked.results.get(name)
        if name in style.by_hand:
            pose, colour, text = style.by_hand[name], HAND_COLOUR, name
        elif result and result.pose is not None and name not in style.hidden:
            pose, colour = result.pose, STATE_COLOURS[result.state]
            text = name if result.state is State.TRACKING else f"{name} ({result.state})"
        else:
            continue
        if place := _draw_model(canvases, model, pose, frame.intrinsics, colour, style):
            pictures.labels.append(Label(text, colour, place))
        if style.axes:
            _draw_axes(canvases, 0.6 * model.radius, pose, frame.intrinsics)
    return pictures


def colourise(
    depth: Array, depth_scale: float, near_far: tuple[float, float] | None, colour_map: str = "Magma"
) -> Bytes:
    """Near is light and far is dark. Holes are black."""
    near, far = near_far or (0.2, 2.0)
    slope = 205 / max(far - near, 1e-6)
    stored = depth if depth.dtype == np.uint16 else np.nan_to_num(depth.astype(np.float32), posinf=0)
    levels = cv2.addWeighted(stored, -slope * depth_scale, stored, 0, 29.5 + slope * far, dtype=cv2.CV_8U)
    indices = levels.clip(30, 235) * (stored > 0)
    return np.asarray(cv2.applyColorMap(indices, _palette(colour_map)), np.uint8)


@functools.cache
def _palette(colour_map: str) -> Bytes:
    palette = cv2.applyColorMap(np.arange(256, dtype=np.uint8)[:, None], COLOUR_MAPS[colour_map])[:, :, ::-1].copy()
    palette[0] = 0
    return np.asarray(palette, np.uint8)


def _draw_model(
    canvases: list[Bytes], model: TrackingModel, pose: Floats, camera: Intrinsics, colour: Colour, style: Style
) -> tuple[int, int] | None:
    """Over whatever hides it. Returns the place for its label, or None if it is out of view."""
    window, camera = window_on(model.mesh, pose, camera, canvases[0].shape, _OUTLINE_WIDTH + 1)
    parts = [canvas[window].copy() for canvas in canvases]
    rendering = render(model.mesh, pose, camera, parts[0].shape[:2])
    shown = rendering.triangle
    mask = (shown != NO_TRIANGLE).astype(np.uint8)
    left, top, across, _ = cv2.boundingRect(mask)
    if not across:
        return None
    if style.painted:
        known = mosaic(model, pose, camera, rendering.depth)
        for part in parts:
            part[mask > 0] = known
    elif style.shaded:
        facing = np.abs(model.mesh.normals @ pose[2, :3])
        tint = ((0.3 + 0.7 * facing[:, None]) * colour).astype(np.uint8).take(shown, axis=0)
        for part in parts:
            cv2.copyTo(cv2.addWeighted(part, 1 - _OPACITY, tint, _OPACITY, 0), mask, part)
    steps, _ = cv2.findContours(mask, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
    contours = [cv2.approxPolyDP(each, _OUTLINE_SLACK, closed=True) for each in steps]
    for canvas, part in zip(canvases, parts, strict=True):
        canvas[window] = cv2.drawContours(part, contours, -1, colour, _OUTLINE_WIDTH, cv2.LINE_AA)
    return int(window[1].start + left + across // 2), int(window[0].start + top)


def _draw_axes(canvases: list[Bytes], length: float, pose: Floats, camera: Intrinsics) -> None:
    """The mesh file's own origin, with x red, y green and z blue."""
    points = transform_points(pose, np.vstack([np.zeros(3), length * np.eye(3)]))
    if points[:, 2].min() < 0.01:
        return
    origin, *tips = np.clip(camera.project(points), -1e5, 1e5).round().astype(int).tolist()
    for canvas in canvases:
        for tip, colour in zip(tips, AXIS_COLOURS, strict=True):
            cv2.line(canvas, origin, tip, colour, 2, cv2.LINE_AA)
