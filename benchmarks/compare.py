"""dotrack, its ablations and two ICP trackers on any data set in the BOP layout, as tables and plots.

compare.py DATASET FOLDER [--strides 1 4 8 16] [--objects ID...] [--scenes N]

Every tracker starts from the reference pose, on one core. Of several instances of an object, the first is followed.
"""

import argparse
import contextlib
import json
import math
import multiprocessing
import os
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from real_data import SCRATCH, trained
from scipy.spatial.transform import Rotation
from sweeps import Sweep, report
from variants import alter_process, altered

import dotrack
from dotrack.core.arrays import Floats
from dotrack.core.geometry.poses import make_pose, mean_distance

METHODS = "dotrack", "dotrack, no DO", "dotrack, no polish", "dotrack, no search", "Open3D ICP", "small_gicp"
MEASURES = "held", "AUC", "false locks", "median ms"


class Case(NamedTuple):
    object_id: int
    model: Path
    scenes: list[Path]
    facts: dict[str, Any]
    """Its entry in models_info.json."""


def prepare(method: str) -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    alter_process(method)


def results(method: str, model: dotrack.TrackingModel, pose: Floats, frames: Any) -> Iterator[dotrack.TrackResult]:
    if method.startswith("dotrack"):
        tracker = dotrack.Tracker(altered(method, model), pose)
        return (tracker.track(frame.depth, frame.intrinsics, frame.depth_scale) for frame in frames)
    import peers

    found = peers.follow(peers.by_open3d if method == "Open3D ICP" else peers.by_small_gicp, model, pose, frames)
    return (dotrack.TrackResult(dotrack.State.TRACKING, 1.0, *each) for each in found)


def declared_symmetries(facts: dict[str, Any]) -> Floats:
    """(S, 4, 4) in metres, with a free spin in steps of two degrees."""
    motions = np.array([np.eye(4).ravel(), *facts.get("symmetries_discrete", [])]).reshape(-1, 4, 4)
    for spin in facts.get("symmetries_continuous", []):
        turns = Rotation.from_rotvec(np.outer(range(0, 360, 2), spin["axis"]), degrees=True).as_matrix()
        motions = (make_pose(turns, spin["offset"] - turns @ spin["offset"])[:, None] @ motions).reshape(-1, 4, 4)
    return make_pose(motions[:, :3, :3], motions[:, :3, 3] / 1000)


def measure(method: str, case: Case, stride: int) -> tuple[float, ...]:
    """MEASURES, pooled over the scenes and up to four starting frames."""
    model, symmetries, rows = dotrack.load_model(case.model), declared_symmetries(case.facts), []
    points = model.mesh.sample(200, np.random.default_rng(0))[0]
    for recording in map(dotrack.open_recording, case.scenes):
        truths = {number: recording.reference_poses(number).get(case.object_id) for number in recording.numbers}
        numbers = [number for number, truth in truths.items() if truth is not None]
        for start in sorted({quarter * stride // 4 for quarter in range(4)} & set(range(len(numbers)))):
            used = numbers[start::stride]
            frames = (recording.read(number, with_colour=False) for number in used)
            found = list(results(method, model, recording.reference_pose(used[0], case.object_id), frames))
            for number, result in zip(used[1:], found[1:], strict=True):
                equivalents = recording.reference_pose(number, case.object_id) @ symmetries
                error = math.inf if result.pose is None else mean_distance(result.pose, equivalents, points).min()
                rows.append((1000 * error, result.state == "tracking", result.ms))
    if not rows:
        return (math.nan,) * len(MEASURES)
    errors, is_tracking, milliseconds = np.array(rows).T
    limit = max(case.facts["diameter"] / 10, 15)
    held, false_locks = np.mean(errors < limit), np.mean(is_tracking * (errors > 3 * limit))
    return tuple(map(float, (held, np.mean(100 - errors.clip(max=100)), false_locks, np.median(milliseconds))))


def cases_in(dataset: Path, objects: list[int] | None, most_scenes: int | None) -> Iterator[Case]:
    facts, scenes = json.loads((dataset / "models/models_info.json").read_text()), dict[int, list[Path]]()
    for file in sorted(dataset.glob("test*/*/scene_gt.json")):
        for object_id in {entry["obj_id"] for frame in json.loads(file.read_text()).values() for entry in frame}:
            scenes.setdefault(object_id, []).append(file.parent)
    for object_id in sorted(set(objects or scenes) & set(scenes)):
        model = trained(dataset / f"models/obj_{object_id:06d}.ply")
        yield Case(object_id, model, scenes[object_id][:most_scenes], facts[str(object_id)])


def run(method: str, cases: list[Case], strides: list[int]) -> Floats:
    """(cases, strides, MEASURES), from a process of its own."""
    environment = dict(os.environ)
    if method.endswith("no polish"):  # its kernels differ, and must not reach the usual cache
        os.environ["NUMBA_CACHE_DIR"] = str(Path(SCRATCH.name) / "kernels")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), prepare, (method,)) as pool:
        numbers = [[pool.submit(measure, method, case, stride).result() for stride in strides] for case in cases]
    os.environ.clear()
    os.environ.update(environment)
    return np.array(numbers)


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("dataset", type=Path, help="the folder with models/ and test/")
    parser.add_argument("folder", type=Path, help="for the tables and plots")
    parser.add_argument("--strides", type=int, nargs="+", default=[1, 4, 8, 16])
    parser.add_argument("--objects", type=int, nargs="+", help="all by default")
    parser.add_argument("--scenes", type=int, help="the most for each object")
    given = parser.parse_args()
    if not (given.dataset / "models/models_info.json").exists():
        parser.error(f"{given.dataset} has no models/models_info.json")
    if not (cases := list(cases_in(given.dataset, given.objects, given.scenes))):
        parser.error(f"no test*/*/scene_gt.json in {given.dataset} lists such an object")
    numbers, name = {method: run(method, cases, given.strides) for method in METHODS}, given.dataset.resolve().name
    given.folder.mkdir(parents=True, exist_ok=True)
    tables = given.folder / f"{name}.md"
    with tables.open("w") as file, contextlib.redirect_stdout(file):
        for index, case in enumerate(cases):
            measures = {
                title: {method: numbers[method][index, :, column].tolist() for method in METHODS}
                for column, title in enumerate(MEASURES)
            }
            report(f"{name} {case.object_id}", [Sweep("stride", given.strides, measures)], given.folder)
    print(tables.read_text())


if __name__ == "__main__":
    main()
