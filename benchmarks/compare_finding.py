"""The unaided search against Open3D's FPFH features with RANSAC and ICP, on single frames and one core.

compare_finding.py DATASET [--every N] [--voxels V]

DATASET is in the BOP layout, where every N-th frame is searched for each of its objects, or has a trials.json. A pose
is right within a tenth of the diameter (ADD), or a twentieth (ADD-S) for a shape that looks alike in several poses.
*Best is right* leaves out whether the method would claim it. dotrack claims what is `tracking`. The peer has no such
state, so it gets the threshold on its score that finds the most with at most one false claim in a hundred trials.
"""

import argparse
import json
import math
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from real_data import print_header, print_row, provenance, trained
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

import dotrack
from dotrack.core.arrays import Array, Floats
from dotrack.core.geometry.poses import mean_distance, transform_points
from dotrack.recordings.images import read_image

FALSE_SHARE = 0.01


class Trial(NamedTuple):
    group: str
    mesh: Path
    depth: Array
    camera: dotrack.Intrinsics
    depth_scale: float
    truths: Floats
    """(N, 4, 4). None if the object is absent."""
    is_symmetric: bool


def listed_trials(folder: Path) -> Iterator[Trial]:
    for each in json.loads((folder / "trials.json").read_text()):
        depth, camera = read_image(folder / "frames" / f"{each['frame']}.png"), np.reshape(each["K"], (3, 3))
        seen = depth, dotrack.Intrinsics.from_matrix(camera), each["depth_scale"]
        truths, mesh = np.reshape(each["poses"], (-1, 4, 4)), folder / "meshes" / f"{each['mesh']}.ply"
        yield Trial(each["group"], mesh, *seen, truths, each["measure"] != "add")


def bop_trials(dataset: Path, every: int) -> Iterator[Trial]:
    facts = json.loads((dataset / "models/models_info.json").read_text())
    for file in sorted(dataset.glob("test*/*/scene_gt.json")):
        recording = dotrack.open_recording(file.parent)
        for frame in recording.frames(stride=every, with_colour=False):
            for number, truth in recording.reference_poses(frame.number).items():
                seen, mesh = (
                    (frame.depth, frame.intrinsics, frame.depth_scale),
                    dataset / f"models/obj_{number:06d}.ply",
                )
                is_symmetric = any(key.startswith("symmetries") for key in facts[str(number)])
                yield Trial(f"object {number}", mesh, *seen, truth[None], is_symmetric)


def is_right(pose: Floats | None, trial: Trial, points: Floats) -> bool:
    if pose is None:
        return False
    diameter = pdist(points[:1000]).max()
    if not trial.is_symmetric:
        return any(mean_distance(pose, truth, points) < diameter / 10 for truth in trial.truths)
    placed = transform_points(pose, points[:500])
    gaps = (KDTree(transform_points(truth, points)).query(placed)[0] for truth in trial.truths)
    return any(np.mean(each) < diameter / 20 for each in gaps)


def outcomes(trials: list[Trial], voxels: float) -> Iterator[Floats]:
    """For each trial and both methods: whether its pose is right, its score, and its seconds."""
    from finding_peer import FeatureSearch

    models = {mesh: dotrack.load_model(trained(mesh), dotrack.TrackingModel) for mesh in {each.mesh for each in trials}}
    peers = {mesh: FeatureSearch(model, voxels) for mesh, model in models.items()}
    for trial in trials:
        model = models[trial.mesh]
        points, seen = model.mesh.sample(4000, np.random.default_rng(0))[0], trial[2:5]
        ours, began = dotrack.Tracker(model).track(*seen), time.perf_counter()
        pose, score = peers[trial.mesh].find(*seen)
        seconds = time.perf_counter() - began
        own = is_right(ours.pose, trial, points), ours.state == "tracking", ours.ms / 1000
        yield np.array([own, (is_right(pose, trial, points), score, seconds)])


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("dataset", type=Path)
    parser.add_argument("--every", type=int, default=50)
    parser.add_argument("--voxels", type=float, default=7, help="the peer's, to a radius")
    given = parser.parse_args()
    if (given.dataset / "trials.json").exists():
        trials = list(listed_trials(given.dataset))
    elif (given.dataset / "models/models_info.json").exists():
        trials = list(bop_trials(given.dataset, given.every))
    else:
        parser.error(f"{given.dataset} has neither models/models_info.json nor trials.json")
    for mesh in {each.mesh for each in trials}:
        trained(mesh)
    if hasattr(os, "sched_setaffinity"):  # before Open3D is imported, so that it starts one thread
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    right, scores, seconds = np.array(list(outcomes(trials, given.voxels))).T
    wrong_scores = [*sorted(scores[1, right[1] == 0], reverse=True), *[-math.inf] * len(trials)]
    claimed = scores > np.array([[0.5], [wrong_scores[int(FALSE_SHARE * len(trials))]]])
    print(provenance(given.dataset))
    print_header("Trials", "Method", "Best is right", "Found", "False", "Mean seconds", "99th percentile")
    for group in dict.fromkeys(each.group for each in trials):
        rows = np.array([each.group == group for each in trials])
        for index, method in enumerate(("dotrack", "FPFH, RANSAC, ICP")):
            good, claims, times = right[index, rows] > 0, claimed[index, rows], seconds[index, rows]
            figures = *map(np.mean, (good, good & claims, claims & ~good, times)), np.percentile(times, 99)
            print_row(f"{group}: {rows.sum()}", method, *(f"{each:.2f}" for each in figures))


if __name__ == "__main__":
    main()
