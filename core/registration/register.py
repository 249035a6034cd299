"""Registering a shape to a scene: from one start, or from many."""

import functools
import itertools
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from dotrack.core.arrays import Floats
from dotrack.core.compiled import core_count
from dotrack.core.errors import InputError
from dotrack.core.least_squares import new_system
from dotrack.core.point_sets import check_not_collinear, measured_rows
from dotrack.core.poses import as_rigid, make_pose, spread_rotations
from dotrack.core.registration import polish as polishing
from dotrack.core.registration.descent import Scene, descend
from dotrack.core.registration.model import RegistrationModel, Stage
from dotrack.core.registration.thinning import thinned
from dotrack.core.spread import spread

_FEWEST_POINTS = 5
_POLISHED_POINTS = 3000
_WELL_EXPLAINED = 0.8
"""With this share of the scene on the shape, there is no clutter for the other routes to see through."""
_CLEARLY_BETTER = 1.2
"""The best of many wrong poses fits a noisy scene about as well as the right one."""
_SEARCH_TURNS = {2: 12, 3: 36}
_MOST_PLACES = 16
_PLACE_GAP = 0.5
_IN_PLANE = np.array([0, 1, 3])
"""The rows and columns of a 4x4 that are a plane's 3x3."""


@dataclass(frozen=True, eq=False)
class Registration:
    pose: Floats
    """`scene_from_shape`, in their own units: (4, 4), or (3, 3) for a plane set."""
    score: float
    """The share of the scene's points that lie on the shape, to 3% of its longest side."""
    ms: float
    path: Floats
    """(M, ...): the estimates on the way, from the start to `pose`."""


def register(
    model: RegistrationModel,
    scene: ArrayLike,
    init: ArrayLike | None = None,
    *,
    polish: bool = True,
    search: bool = False,
) -> Registration:
    """Find where the model's shape lies among (N, 3) or (N, 2) points that are in the shape's own units.

    It starts from `init`, which is the identity by default. With `search`, it starts from many poses all over the
    scene too, and keeps the best fit. `polish` ends with a few steps of ICP.
    """
    began = time.perf_counter()
    if not isinstance(model, RegistrationModel):
        raise InputError("registration needs a registration model, from `train_registration` or `load_model`")
    given = _checked_scene(scene, model.dimensions)
    frame = _Frame(model, first_pose_in_3d(init, model.dimensions), given[0] if search else None)
    points = frame.to_unit(given)
    few = np.ascontiguousarray(points[:: 1 + len(points) // _POLISHED_POINTS])
    best = _best_from(model, points, few, polish, frame.start[None])
    if search:
        first, *others = _search_starts(few, model.dimensions)
        best = max(best, _best_from(model, points, few, polish, first), key=_merit)
        with ThreadPoolExecutor(core_count(), "dotrack-register") as pool:
            farther = others if best.score < _WELL_EXPLAINED else []
            best = max(
                [best, *pool.map(functools.partial(_best_from, model, points, few, polish), farther)], key=_merit
            )
    poses = frame.from_unit(best.path)
    return Registration(poses[-1], best.score, 1000 * (time.perf_counter() - began), poses)


class _Attempt(NamedTuple):
    merit: float
    score: float
    path: Floats


def _merit(attempt: _Attempt) -> float:
    return attempt.merit


def _best_from(model: RegistrationModel, points: Floats, few: Floats, polish: bool, starts: Floats) -> _Attempt:
    general = _attempt(model, model.routes[:1], points, few, starts, polish)
    if general.score >= _WELL_EXPLAINED:
        return general
    cluttered = _attempt(model, model.routes[1:], points, few, starts, polish)
    return cluttered if cluttered.merit > _CLEARLY_BETTER * general.merit else general


def _attempt(
    model: RegistrationModel,
    routes: Sequence[Sequence[Stage]],
    points: Floats,
    few: Floats,
    starts: Floats,
    polish: bool,
) -> _Attempt:
    """The best of every route from each of (S, 4, 4) starts, which are all in one place."""
    near, size = thinned(points, starts[0, :3, 3].copy())
    best, system = _Attempt(-1.0, 0.0, starts[:1]), new_system()
    for stages, start in itertools.product(routes, starts):
        path, taken = np.empty((2 + sum(stage.max_steps for stage in stages), 4, 4)), np.zeros(1, np.int64)
        pose = start.copy()
        for stage in stages if size else ():
            descend(Scene(stage, near, size, np.empty(stage.maps.shape[2], np.float32), path, taken), pose)
        path[taken[0]] = pose
        if polish:
            polishing.polish(model.surface, few, pose, system)
            path[taken[0] + 1] = pose
        score, merit = polishing.measure_fit(model.surface, few, pose)
        best = max(best, _Attempt(merit, score, path[: taken[0] + 1 + polish]), key=_merit)
    return best


def _search_starts(points: Floats, dimensions: int) -> list[Floats]:
    """For each place, every turn. A scene that is much larger than the shape has many places."""
    count = _SEARCH_TURNS[dimensions]
    in_plane = Rotation.from_rotvec(np.outer(np.arange(count) * 2 * np.pi / count, (0, 0, 1))).as_matrix()
    places = [np.median(points, axis=0)]
    for seed in spread(points, 4 * _MOST_PLACES):
        place = points[np.linalg.norm(points - seed, axis=1) < _PLACE_GAP].mean(axis=0)
        if len(places) < _MOST_PLACES and np.linalg.norm(places - place, axis=1).min() > _PLACE_GAP:
            places.append(place)
    return [make_pose(spread_rotations(count) if dimensions == 3 else in_plane, place) for place in places]


class _Frame:
    """The scene, scaled as the shape is. It is shifted too, as map coordinates would swamp float32."""

    def __init__(self, model: RegistrationModel, first_pose: Floats, origin: Floats | None) -> None:
        """The origin is where the shape starts, unless another is given."""
        first_centre = first_pose[:3, :3] @ model.centre + first_pose[:3, 3]
        self._model, self._origin = model, first_centre if origin is None else np.append(origin, 0)[:3]
        self.start = make_pose(first_pose[:3, :3], (first_centre - self._origin) / model.scale)

    def to_unit(self, scene: Floats) -> Floats:
        points = np.zeros((len(scene), 3))
        points[:, : scene.shape[1]] = (scene - self._origin[: scene.shape[1]]) / self._model.scale
        return points

    def from_unit(self, unit_poses: Floats) -> Floats:
        poses = unit_poses.copy()
        poses[:, :3, 3] = poses[:, :3, 3] * self._model.scale + self._origin - poses[:, :3, :3] @ self._model.centre
        return poses if self._model.dimensions == 3 else poses[:, _IN_PLANE[:, None], _IN_PLANE]


def first_pose_in_3d(init: ArrayLike | None, dimensions: int) -> Floats:
    if init is None:
        return np.eye(4)
    if dimensions == 3:
        return as_rigid(init)
    if np.shape(init) not in ((3, 3), (2, 3)):
        raise InputError("the first pose of a plane set must be a 3x3 matrix")
    pose = np.eye(4)
    pose[_IN_PLANE[: np.shape(init)[0], None], _IN_PLANE] = init
    return as_rigid(pose)


def _checked_scene(scene: ArrayLike, dimensions: int) -> Floats:
    points = measured_rows(scene, dimensions, "the scene's points", _FEWEST_POINTS)
    check_not_collinear(points, "the scene's points")
    return points
