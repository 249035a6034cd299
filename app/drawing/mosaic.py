"""An object's known colours, laid on a rendering of it."""

import cv2
import numpy as np

from dotrack.core.arrays import Array, Bytes, Floats
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.poses import transform_points
from dotrack.core.tracking.model import TrackingModel

UNKNOWN = 120, 120, 120
_ON_SURFACE = 0.1
"""Radii. The drawn mesh is a light copy, so patches lie only about on it."""


def mosaic(model: TrackingModel, pose: Floats, camera: Intrinsics, depth: Array) -> Bytes:
    """(N, 3) RGB for the finite pixels of the model's rendered (H, W) `depth`: each has that of the nearest patch."""
    appearance, covered = model.first_appearance, np.isfinite(depth)
    left, top, width, height = cv2.boundingRect(covered.astype(np.uint8))
    box = np.s_[top : top + height, left : left + width]
    points = transform_points(pose, appearance.patches[:, :3] * model.radius + model.centre)
    facing = np.flatnonzero(
        (np.sum(points * (appearance.patches[:, 3:] @ pose[:3, :3].T), axis=1) < 0) & (points[:, 2] > 0)
    )
    columns, rows = (
        (np.rint(camera.project(points[facing])) - (left, top)).clip(0, (width - 1, height - 1)).astype(int).T
    )
    shown = np.abs(depth[box][rows, columns] - points[facing, 2]) < _ON_SURFACE * model.radius
    patch_at = np.full((height, width), -1)
    patch_at[rows[shown], columns[shown]] = facing[shown]
    # OpenCV numbers the seeds from 1, row by row.
    nearest = cv2.distanceTransformWithLabels(
        (patch_at < 0).astype(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )[1]
    colours = np.where(appearance.weights[:, None] > 0, appearance.colours, UNKNOWN)[patch_at[patch_at >= 0]]
    return np.asarray(
        np.vstack([UNKNOWN, colours]).take(nearest[covered[box]].astype(int), axis=0, mode="clip"), np.uint8
    )
