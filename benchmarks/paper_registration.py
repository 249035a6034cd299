"""Registration beside Open3D's ICP and pycpd's rigid CPD."""

import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import open3d
from pycpd import RigidRegistration
from real_data import DATA, print_header, print_row
from registration_trials import PLANE_SHAPES, UWA_OBJECTS, Subject, bunny, plane_set, thinned_to, uwa
from scipy.spatial.transform import Rotation
from sweeps import Sweep, report

import dotrack
from dotrack.core.arrays import Floats
from dotrack.core.geometry.poses import make_pose, mean_distance
from dotrack.models.shapes import read_shape
from dotrack.problem_training import Preset

Method = Callable[[Floats], Floats]
"""A scene -> `scene_from_shape`."""
SLOW_SHARES = {"CPD": 0.1, "DO, search": 0.3}
"""These get so many of the trials."""


def do(model: dotrack.RegistrationModel, **options: bool) -> Method:
    def method(scene: Floats) -> Floats:
        pose = dotrack.register(model, scene[:, : model.dimensions], **options).pose
        return pose if model.dimensions == 3 else np.insert(np.insert(pose, 2, 0, axis=1), 2, (0, 0, 1, 0), axis=0)

    return method


def icp(points: Floats, reach: float, from_shape: bool = False) -> Method:
    """Matching from the scene suits a partial scene, and matching from the shape a cluttered one."""

    def cloud(rows: Floats) -> Any:
        return open3d.geometry.PointCloud(open3d.utility.Vector3dVector(rows))

    shape, register = cloud(points), open3d.pipelines.registration.registration_icp
    if from_shape:
        return lambda scene: np.asarray(register(shape, cloud(scene), reach).transformation)
    return lambda scene: np.asarray(np.linalg.inv(register(cloud(scene), shape, reach).transformation), float)


def cpd(points: Floats) -> Method:
    class Unscaled(RigidRegistration):  # type: ignore[misc]
        t: Floats
        s: float
        sigma2: float

        def update_transform(self) -> None:
            super().update_transform()
            centre = self.P1 @ self.Y / self.Np
            self.t, self.s = self.t + (self.s - 1) * centre @ self.R, 1.0

        def update_variance(self) -> None:
            """pycpd's own formula holds only at the best scale."""
            spread = self.Pt1 @ np.sum(self.X_hat**2, axis=1) - 2 * np.trace(self.A @ self.R) + self.YPY
            variance = max(spread / (self.Np * self.D), 1e-5)
            self.diff, self.sigma2 = abs(variance - self.sigma2), variance

    def method(scene: Floats) -> Floats:
        _, (_, turn, shift) = Unscaled(
            X=scene[:: 1 + len(scene) // 1000], Y=points, w=0.1, max_iterations=60, tolerance=1e-5
        ).register()
        return make_pose(turn.T, np.ravel(shift))

    return method


def methods_for(subject: Subject, count: int, with_paper: bool = False) -> dict[str, Method]:
    points = subject.points if len(subject.points) <= count else thinned_to(subject.points, count)
    model = _trained(subject, "default")
    return {
        "DO": do(model),
        "DO, no polish": do(model, polish=False),
        **({"DO, paper": do(_trained(subject, "paper"), polish=False)} if with_paper else {}),
        "ICP": icp(points, 10.0),
        "ICP within 0.3": icp(points, 0.3),
        "ICP from the shape": icp(points, 0.3, from_shape=True),
        "CPD": cpd(points),
        "DO, search": do(model, search=True),
    }


def _trained(subject: Subject, preset: Preset) -> dotrack.RegistrationModel:
    began = time.perf_counter()
    model = dotrack.train_registration(subject.shape, preset=preset)
    print(f"\nTrained the {preset} preset in {time.perf_counter() - began:.0f} s.")
    return model


def sweep(
    cases: Sequence[tuple[Subject, Mapping[str, Method]]],
    setting: str,
    values: Sequence[float],
    trials: int,
    search: bool = False,
) -> Sweep:
    names = [name for name in cases[0][1] if search or name != "DO, search"]
    success: dict[str, list[float]] = {name: [] for name in names}
    speed: dict[str, list[float]] = {name: [] for name in names}
    for value in values:
        rng, outcomes = np.random.default_rng(7), dict[str, list[tuple[bool, float]]]({name: [] for name in names})
        for subject, methods in cases:
            for index, trial in enumerate([subject.draw(rng, **{setting: value}) for _ in range(trials)]):
                for name in (name for name in names if index < SLOW_SHARES.get(name, 1) * trials):
                    began = time.perf_counter()
                    pose, seconds = methods[name](trial.scene), time.perf_counter() - began
                    outcomes[name].append((subject.succeeded(pose, trial), 1000 * seconds))
        for name, found in outcomes.items():
            success[name].append(float(np.mean([each[0] for each in found])))
            speed[name].append(float(np.median([each[1] for each in found])))
    return Sweep(setting, values, {"success": success, "median ms": speed})


def real_scans() -> None:
    model = dotrack.train_registration(DATA / "bunny/bun_zipper.ply")
    rows = [line.split() for line in (DATA / "bunny/bun.conf").read_text().splitlines()]
    print_header("Bunny scan", "From the identity, mm", "With the search, mm")
    for _, name, *numbers in (row for row in rows if row[:1] == ["bmesh"] and (DATA / "bunny" / row[1]).exists()):
        placed, scan = np.array(numbers, float), read_shape(DATA / "bunny" / name).points
        truth = np.linalg.inv(make_pose(Rotation.from_quat(placed[3:]).as_matrix().T, placed[:3]))
        poses = (dotrack.register(model, scan, search=search).pose for search in (False, True))
        print_row(name, *(f"{1000 * mean_distance(pose, truth, model.points):.2f}" for pose in poses))


def run(folder: Path, trials: int) -> None:
    subject = bunny()
    cases = [(subject, methods_for(subject, 472, with_paper=True))]
    settings: dict[str, Sequence[float]] = {
        "points": (100, 400, 1000, 4000),
        "noise": (0, 0.05, 0.1),
        "angle": (0, 60, 90, 120, 150, 180),
        "outliers": (0, 200, 400, 600),
        "missing": (0, 0.3, 0.5, 0.7),
    }
    report("Bunny", [sweep(cases, *each, trials, search=each[0] == "angle") for each in settings.items()], folder)
    real_scans()
    cases = [(subject, methods_for(subject, 300)) for subject in map(uwa, UWA_OBJECTS)]
    report("Range scan", [sweep(cases, "angle", (0, 15, 30, 45, 60, 75), trials // 2)], folder)
    cases = [(subject, methods_for(subject, 300)) for subject in map(plane_set, PLANE_SHAPES)]
    settings = {
        "noise": (0, 0.05, 0.1),
        "angle": (0, 45, 90, 135, 180),
        "outliers": (0, 1, 2),
        "missing": (0, 0.35, 0.7),
    }
    report("Plane sets", [sweep(cases, *each, trials // 2) for each in settings.items()], folder)
