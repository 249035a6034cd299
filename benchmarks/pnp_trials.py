"""The camera pose protocols, and the peers at a fair setting."""

import functools
from typing import NamedTuple

import cv2
import numpy as np
from real_data import DATA
from scipy.linalg import rq
from scipy.spatial.transform import Rotation

from dotrack.core.arrays import Floats
from dotrack.core.geometry.poses import make_pose, unit_rows

OXFORD_SETS = "corridor", "merton1", "merton2", "model_house"
THRESHOLD = 6.0
_IMAGE = np.array([640, 480])


class Trial(NamedTuple):
    pixels: Floats
    points: Floats
    matrix: Floats
    truth: Floats

    def degrees_off(self, pose: Floats | None) -> float:
        if pose is None:
            return 180.0
        return float(np.degrees(Rotation.from_matrix(pose[:3, :3] @ self.truth[:3, :3].T).magnitude()))


def synthetic(rng: np.random.Generator, outliers: float = 0.3, noise: float = 2, points: int = 400) -> Trial:
    """The paper's: a box, a sphere or some planes, all in view. It shares no code with the trainer."""
    shape, kind = rng.uniform(-1, 1, (points, 3)), rng.integers(3)
    if kind == 1:
        shape = unit_rows(rng.normal(size=(points, 3)))
    if kind == 2:
        for rows in np.array_split(np.arange(points), rng.integers(2, 5)):
            shape[rows] = Rotation.random(rng=rng).apply(shape[rows] * (1, 1, 0) + (0, 0, rng.uniform(-1, 1)))
    shape = Rotation.random(rng=rng).apply(shape)
    shape /= np.abs(shape).max()
    focal, turn = rng.uniform(600, 1000), Rotation.random(rng=rng)
    while True:
        shift = rng.uniform((-1.5, -1.5, 3), (1.5, 1.5, 10))
        seen = turn.apply(shape) + shift
        pixels = focal * seen[:, :2] / seen[:, 2:] + _IMAGE / 2
        if pixels.min() > 0 and np.all(pixels < _IMAGE):
            break
    pixels += rng.normal(0, noise, pixels.shape)
    wrong = rng.permutation(points)[: round(outliers * points)]
    pixels[wrong] = rng.uniform(0, _IMAGE, (len(wrong), 2))
    return Trial(
        pixels, shape, np.array([[focal, 0, 320], [0, focal, 240], [0, 0, 1]]), make_pose(turn.as_matrix(), shift)
    )


def oxford(rng: np.random.Generator, outliers: float) -> Trial:
    """A real view, in which that share of the matches have traded pixels."""
    views = oxford_views(OXFORD_SETS[rng.integers(len(OXFORD_SETS))])
    view = views[rng.integers(len(views))]
    pixels, wrong = view.pixels.copy(), rng.permutation(len(view.pixels))[: round(outliers * len(view.pixels))]
    pixels[wrong] = pixels[np.roll(wrong, 1)]
    return view._replace(pixels=pixels)


@functools.cache
def oxford_views(name: str) -> list[Trial]:
    folder, mirror = DATA / "pnp/oxford" / name, np.array([1, 1, -1 if name in ("corridor", "model_house") else 1, 1])
    points, table = (
        np.loadtxt(next(folder.glob("3D/*p3d"))) * mirror[:3],
        np.loadtxt(next(folder.glob("2D/*nview*")), int),
    )
    views = []
    for column, path in zip(table.T, sorted(folder.glob("*/*.P")), strict=True):
        projection = np.loadtxt(path) * mirror
        projection *= np.sign(np.linalg.det(projection[:, :3]))
        matrix = rq(projection[:, :3])[0]
        matrix *= np.sign(np.diag(matrix))
        truth = np.vstack([np.linalg.solve(matrix, projection), (0, 0, 0, 1)])
        pixels = np.loadtxt(folder / "2D" / f"{path.stem}.corners")[column[column >= 0]]
        views.append(Trial(pixels, points[column >= 0], matrix / matrix[2, 2], truth))
    return views


def poselib_pose(trial: Trial) -> Floats | None:
    """Tuned to stop as early as RANSAC soundly can. Its defaults would take several times longer."""
    import poselib

    (fx, _, cx), (_, fy, cy) = trial.matrix[:2]
    camera = {"model": "PINHOLE", "width": 640, "height": 480, "params": [fx, fy, cx, cy]}
    options = {"max_reproj_error": THRESHOLD, "min_iterations": 10, "success_prob": 0.99, "dyn_num_trials_mult": 1}
    pose = poselib.estimate_absolute_pose(_without_skew(trial), trial.points, camera, options, {})[0]
    return make_pose(pose.R, pose.t)


def opencv_pose(trial: Trial) -> Floats | None:
    matrix = trial.matrix * ((1, 0, 1), (1, 1, 1), (1, 1, 1))
    found, turn, shift, _ = cv2.solvePnPRansac(
        trial.points,
        _without_skew(trial),
        matrix,
        None,
        None,
        None,
        False,
        10_000,
        THRESHOLD,
        0.99,
        None,
        cv2.USAC_DEFAULT,
    )
    return make_pose(cv2.Rodrigues(turn)[0], shift.ravel()) if found else None


def _without_skew(trial: Trial) -> Floats:
    """Neither peer's camera has any."""
    (_, skew, _), (_, fy, cy) = trial.matrix[:2]
    return trial.pixels - np.outer((trial.pixels[:, 1] - cy) * (skew / fy), (1, 0)) if skew else trial.pixels
