"""Pictures of a tracked frame: depth in colour, and the models drawn over it."""

from collections.abc import Mapping
from dataclasses import dataclass

import cv2
import numpy as np

from dotrack.app.run import TrackedFrame
from dotrack.core.arrays import Bytes, Floats
from dotrack.core.camera import Intrinsics
from dotrack.core.depth import lengths
from dotrack.core.poses import transform_points
from dotrack.core.render import NO_TRIANGLE, render
from dotrack.core.tracking.judge import State
from dotrack.core.tracking.model import TrackingModel
from dotrack.recordings.source import Frame

STATE_COLOURS = {State.TRACKING: (40, 225, 130), State.UNCERTAIN: (255, 185, 30), State.LOST: (240, 80, 80)}
_AXIS_COLOURS = (255, 60, 60), (20, 150, 20), (60, 110, 255)
_OPACITY = 0.45


@dataclass(frozen=True, eq=False)
class Pictures:
    """Both are (H, W, 3) RGB."""

    colour: Bytes | None
    depth: Bytes


def depth_range(frame: Frame) -> tuple[float, float] | None:
    """The near and far ends of a colour map that suits this frame, in metres; None if it is empty."""
    sample = lengths(frame.depth[::8, ::8], frame.depth_scale)
    valid = sample[sample > 0]
    if not valid.size:
        return None
    near, middle, far = np.quantile(valid, (0.01, 0.5, 0.97))
    return float(0.85 * near), float(min(far, 2.5 * middle))


def draw(tracked: TrackedFrame, models: Mapping[str, TrackingModel], near_far: tuple[float, float]) -> Pictures:
    frame = tracked.frame
    pictures = Pictures(None if frame.colour is None else frame.colour.copy(), _colourise(frame, *near_far))
    canvases = [canvas for canvas in (pictures.colour, pictures.depth) if canvas is not None]
    for name, result in tracked.results.items():
        if result.pose is not None:
            _draw_model(canvases, models[name], result.pose, frame.intrinsics, STATE_COLOURS[result.state])
            _draw_axes(canvases, 0.6 * models[name].radius, result.pose, frame.intrinsics)
    return pictures


def _colourise(frame: Frame, near: float, far: float) -> Bytes:
    """Near is light and far is dark, in hues that leave green and amber to the models. Holes are black."""
    metres = np.nan_to_num(frame.depth * np.float32(frame.depth_scale), posinf=0.0)
    levels = np.clip(30 + (far - metres) * (205 / (far - near)), 30, 235).astype(np.uint8) * (metres > 0)
    return np.asarray(cv2.cvtColor(cv2.applyColorMap(levels, cv2.COLORMAP_MAGMA), cv2.COLOR_BGR2RGB), np.uint8)


def _draw_model(
    canvases: list[Bytes], model: TrackingModel, pose: Floats, camera: Intrinsics, colour: tuple[int, int, int]
) -> None:
    """Shaded and outlined, over whatever hides it."""
    height, width = canvases[0].shape[:2]
    shown = render(model.mesh, pose, camera, (height, width)).triangle
    mask = (shown != NO_TRIANGLE).astype(np.uint8)
    pixels = np.flatnonzero(mask)
    facing = np.abs(model.mesh.normals @ pose[2, :3])
    tint = (_OPACITY * (0.3 + 0.7 * facing[:, None]) * colour).astype(np.float32)[shown.reshape(-1)[pixels]]
    contours, _ = cv2.findContours(mask, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
    for canvas in canvases:
        flat = canvas.reshape(-1, 3)
        flat[pixels] = tint + np.float32(1 - _OPACITY) * flat[pixels]
        cv2.drawContours(canvas, contours, -1, colour, 2, cv2.LINE_AA)


def _draw_axes(canvases: list[Bytes], length: float, pose: Floats, camera: Intrinsics) -> None:
    """The mesh file's own origin, with x red, y green and z blue."""
    points = transform_points(pose, np.vstack([np.zeros(3), length * np.eye(3)]))
    if points[:, 2].min() < 0.01:
        return
    origin, *tips = np.clip(camera.project(points), -1e5, 1e5).round().astype(int).tolist()
    for canvas in canvases:
        for tip, colour in zip(tips, _AXIS_COLOURS, strict=True):
            cv2.line(canvas, origin, tip, colour, 2, cv2.LINE_AA)
