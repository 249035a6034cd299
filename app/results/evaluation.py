"""Comparing a finished run with a recording's own poses, by ADD and ADD-S."""

import array
from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.geometry.poses import mean_distance, transform_points
from dotrack.core.tracking.model import TrackingModel
from dotrack.recordings.source import Source
from dotrack.recordings.writers.base import FramePoses

_POINTS, _DENSE_POINTS = 200, 30_000
_SUCCESS = 0.1
"""Of the diameter."""
_LEAST_SHARE = 0.1
"""A track that neither begins on a reference nor is on it in this share of its frames is not of that object."""
_MOST_FRAMES = 3000
"""Of a longer run, so many are compared, evenly spread."""


class Evaluation:
    """Collects poses as they come. No reference pose is read before `report`."""

    def __init__(self, source: Source, models: Mapping[str, TrackingModel], object_ids: Mapping[str, int]) -> None:
        self._source, self._models, self._object_ids = source, models, object_ids
        self._numbers = array.array("q")
        self._poses: dict[str, array.array[float]] = defaultdict(lambda: array.array("f"))

    def write(self, poses: FramePoses) -> None:
        self._numbers.append(poses.number)
        for name, result in poses.results.items():
            self._poses[name].extend([np.nan] * 16 if result.pose is None else result.pose.ravel().tolist())

    def report(self) -> Iterator[str]:
        step = 1 + len(self._numbers) // _MOST_FRAMES
        references = [self._source.reference_poses(number) for number in self._numbers[::step]]
        for name, flat in self._poses.items():
            poses = np.array(flat, np.float64).reshape(-1, 4, 4)[::step]
            known = {object_id for reference in references for object_id in reference}
            given = known.intersection([self._object_ids.get(name)])
            pairs = {object_id: _paired(poses, references, object_id) for object_id in sorted(given or known)}
            if pairs:
                # With no id given, it is taken to be the object that it stayed nearest to.
                object_id = min(pairs, key=lambda each: _median_gap(*pairs[each]))
                label = f"{'' if given or len(known) == 1 else 'the nearest '}reference, object {object_id}"
                yield f"{name} against {label}: {_errors_in_words(self._models[name], *pairs[object_id])}"


def pose_errors(model: TrackingModel, poses: Floats, references: Floats) -> tuple[Floats, Floats]:
    """ADD and ADD-S in metres, for (N, 4, 4) poses: the mean distance to the same point, and to the nearest one."""
    from scipy.spatial import KDTree  # slow to import

    dense = model.mesh.sample(_DENSE_POINTS, np.random.default_rng(0))[0]
    points = dense[:_POINTS]
    in_reference = transform_points(np.linalg.inv(references) @ poses, points)
    return mean_distance(poses, references, points), np.mean(KDTree(dense).query(in_reference)[0], axis=1)


def _paired(poses: Floats, references: list[dict[int, Floats]], object_id: int) -> tuple[Floats, Floats]:
    present = [object_id in reference for reference in references]
    return poses[present], np.array([reference[object_id] for reference in references if object_id in reference])


def _median_gap(poses: Floats, references: Floats) -> float:
    gaps = np.linalg.norm(poses[:, :3, 3] - references[:, :3, 3], axis=1)
    return float(np.median(gaps[np.isfinite(gaps)])) if np.isfinite(gaps).any() else np.inf


def _errors_in_words(model: TrackingModel, poses: Floats, references: Floats) -> str:
    found = np.isfinite(poses[:, 0, 0])
    if not found.any():
        return "no ADD or ADD-S, as it was lost in every frame"
    points = model.mesh.vertices
    diameter = max(np.linalg.norm(points - corner, axis=1).max() for corner in points[:: 1 + len(points) // 500])
    add, add_s = pose_errors(model, poses[found], references[found])
    are_on_it = add_s < _SUCCESS * diameter
    if not are_on_it[0] and are_on_it.mean() < _LEAST_SHARE:
        return "not scored, as that is another object, or one of the two is in the wrong place, unit or frame"
    errors = ("ADD", add), ("ADD-S", add_s)
    parts = (
        f"{label} mean {1000 * values.mean():.1f} mm, {np.sum(values < _SUCCESS * diameter) / len(poses):.1%} of frames"
        for label, values in errors
    )
    return f"{'; '.join(parts)} within a tenth of its diameter"
