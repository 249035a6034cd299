"""dotrack and two ICP trackers on any data sets in the BOP layout, as tables and plots.

compare.py DATASET... FOLDER [--strides 1 4 8 16] [--objects ID...] [--scenes N] [--ablations]

Every tracker starts from the reference pose, on one core. Of several instances of an object, the first is followed.
The peers have no state, so all of their frames count as `tracking`.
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
from real_data import SCRATCH, provenance, trained
from scipy.spatial.transform import Rotation
from sweeps import Sweep, report
from variants import alter_process, altered

import dotrack
from dotrack.core.arrays import Floats
from dotrack.core.geometry.poses import make_pose, mean_distance

WITH_COLOUR = "dotrack with colour"
METHODS = "dotrack", WITH_COLOUR, "Open3D ICP", "small_gicp"
ABLATIONS = "dotrack, no DO", "dotrack, no solver", "dotrack, no search"
MEASURES = "held", "trusted", "AUC", "false locks", "mean ms", "99th percentile ms"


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
        return (tracker.track(each.depth, each.intrinsics, each.depth_scale, colour=each.colour) for each in frames)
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
    model, symmetries, rows, times = dotrack.load_model(case.model), declared_symmetries(case.facts), [], []
    points = model.mesh.sample(200, np.random.default_rng(0))[0]
    for recording in map(dotrack.open_recording, case.scenes):
        truths = {number: recording.reference_poses(number).get(case.object_id) for number in recording.numbers}
        for start in sorted({quarter * stride // 4 for quarter in range(4)}):
            used = [number for number in recording.numbers[start::stride] if truths[number] is not None]
            if (first := truths[used[0]] if used else None) is None:
                continue
            frames = recording.frames(used[0], stride, with_colour=method == WITH_COLOUR)
            found = list(results(method, model, first, frames))
            for number, result in zip(recording.select(used[0], stride)[1:], found[1:], strict=True):
                times.append(result.ms)
                if (truth := truths[number]) is not None:
                    pose = result.pose
                    error = math.inf if pose is None else mean_distance(pose, truth @ symmetries, points).min()
                    rows.append((1000 * error, result.state == "tracking"))
    if not rows:
        return (math.nan,) * len(MEASURES)
    (errors, is_tracking), limit = np.array(rows).T, max(case.facts["diameter"] / 10, 15)
    shares = (
        errors < limit,
        is_tracking * (errors < limit),
        100 - errors.clip(max=100),
        is_tracking * (errors > 3 * limit),
    )
    return *(float(np.mean(each)) for each in (*shares, times)), float(np.percentile(times, 99))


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
    if method.endswith("no solver"):  # its kernels differ, and must not reach the usual cache
        os.environ["NUMBA_CACHE_DIR"] = str(Path(SCRATCH.name) / "kernels")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), prepare, (method,)) as pool:
        numbers = [[pool.submit(measure, method, case, stride).result() for stride in strides] for case in cases]
    os.environ.clear()
    os.environ.update(environment)
    return np.array(numbers)


def compare(dataset: Path, cases: list[Case], methods: tuple[str, ...], strides: list[int], folder: Path) -> None:
    numbers, name = {method: run(method, cases, strides) for method in methods}, dataset.resolve().name
    folder.mkdir(parents=True, exist_ok=True)
    tables = folder / f"{name}.md"
    with tables.open("w") as file, contextlib.redirect_stdout(file):
        print(provenance(dataset))
        for index, case in enumerate(cases):
            measures = {
                title: {method: numbers[method][index, :, column].tolist() for method in methods}
                for column, title in enumerate(MEASURES)
            }
            report(f"{name} {case.object_id}", [Sweep("stride", strides, measures)], folder)
    print(tables.read_text())


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("datasets", type=Path, nargs="+", help="each a folder with models/ and test/")
    parser.add_argument("folder", type=Path, help="for the tables and plots")
    parser.add_argument("--strides", type=int, nargs="+", default=[1, 4, 8, 16])
    parser.add_argument("--objects", type=int, nargs="+", help="all by default")
    parser.add_argument("--scenes", type=int, help="the most for each object")
    parser.add_argument("--ablations", action="store_true", help="also dotrack with one of its parts taken out")
    given = parser.parse_args()
    for dataset in given.datasets:
        if not (dataset / "models/models_info.json").exists():
            parser.error(f"{dataset} has no models/models_info.json")
        if not (cases := list(cases_in(dataset, given.objects, given.scenes))):
            parser.error(f"no test*/*/scene_gt.json in {dataset} lists such an object")
        compare(dataset, cases, METHODS + ABLATIONS * given.ablations, given.strides, given.folder)


if __name__ == "__main__":
    main()
