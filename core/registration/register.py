"""Registering a shape to a scene: from one start, or from many."""

import time
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dotrack.core.arrays import Floats
from dotrack.core.errors import InputError
from dotrack.core.geometry.point_sets import check_not_collinear, measured_rows
from dotrack.core.geometry.poses import as_rigid, make_pose
from dotrack.core.registration.attempts import WELL_EXPLAINED, Attempt, attempt_in_any_scene, rated
from dotrack.core.registration.model import RegistrationModel
from dotrack.core.registration.polish import measure_explained
from dotrack.core.registration.search import search as search_everywhere
from dotrack.core.registration.search import without_large_planes
from dotrack.core.registration.thinning import evened, sampled

_FEWEST_POINTS, _MOST_JUDGED = 5, 20_000
_CRISP, _CRISP_AFTER_SEARCH = 0.82, 0.85
"""The crispness of a pose that fits. The best of thousands of wrong poses is crisper than the best of a few."""
_NEARLY_ALL, _LEAST_EXPLAINED = 0.8, 0.08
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
    explained: float = 1.0
    """The share of the shape that has a scene point as near as that, tables and walls aside."""
    fits: bool = True
    """False where the pose fits no better than a wrong one can: the scene's surfaces run on through the shape."""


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
    scene too, and keeps the one that explains the most of the shape. `polish` ends with a few steps of ICP.
    """
    began = time.perf_counter()
    if not isinstance(model, RegistrationModel):
        raise InputError("registration needs a registration model, from `train_registration` or `load_model`")
    given = _checked_scene(scene, model.dimensions)
    frame = _Frame(model, first_pose_in_3d(init, model.dimensions), given[0] if search else None)
    points = frame.to_unit(given)
    best = attempt_in_any_scene(model, points, frame.start[None], polish)
    if search:
        best = search_everywhere(model, points, best, polish)
    score = rated(model, sampled(points), best.path).share
    poses, verdict = frame.from_unit(best.path), _verdict(model, points, best._replace(share=score), search)
    return Registration(poses[-1], score, 1000 * (time.perf_counter() - began), poses, *verdict)


def _verdict(model: RegistrationModel, points: Floats, best: Attempt, searched: bool) -> tuple[float, bool]:
    """How much of the shape is explained, and whether it fits. The attempt's share is of the whole scene."""
    around, crispness = evened(points, best.path[-1, :3, 3].copy(), _MOST_JUDGED), best.crispness
    if best.share < WELL_EXPLAINED:
        around = without_large_planes(around)
        crispness = rated(model, around, best.path).crispness
    explained = measure_explained(model.surface, around, best.path[-1])
    is_enough = explained >= _LEAST_EXPLAINED or best.share >= WELL_EXPLAINED
    # Noise spoils the crispness of a right pose too, but then next to nothing of the scene is far from the shape.
    is_only_noisy = best.share > _NEARLY_ALL * crispness
    return explained, is_enough and (is_only_noisy or crispness >= (_CRISP_AFTER_SEARCH if searched else _CRISP))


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
