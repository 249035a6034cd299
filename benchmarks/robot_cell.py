"""The covariance, a camera on a wrist, and every copy of an object, in simulation and in the bin's one frame.

robot_cell.py [covariance|wrist|copies]...
"""

import itertools
import json
import multiprocessing
import os
import sys
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from real_data import DATA, MODELS, print_header, print_row, trained
from scipy.spatial.transform import Rotation
from scipy.stats import chi2
from simulated import OBJECTS, RIGHT, SENSORS, error_of, trained_model

import dotrack
from dotrack.core.arrays import Floats
from dotrack.core.geometry.poses import inverse, make_pose
from dotrack.core.tracking.propose.search.cascade import Cascade
from dotrack.core.tracking.symmetry import equivalent_near
from dotrack.recordings.simulated import cell, trials
from dotrack.recordings.simulated.scene import SimulatedRecording

SITUATIONS = trials.at_rest, trials.tumbling, trials.in_fingers, trials.half_outside
SEEDS = range(2)
"""The sensors take turns. The covariance's constants were fitted on other seeds."""
BIN = DATA.parent / "cases" / "bin-finds-few"


def model_of(name: str) -> dotrack.TrackingModel:
    return dotrack.load_model(trained_model(name, OBJECTS[name]), dotrack.TrackingModel)


def error_vector(model: dotrack.TrackingModel, pose: Floats, truth: Floats) -> Floats:
    """In the covariance's order, to the nearest pose that looks like the true one."""
    unit = equivalent_near(model.parts.symmetry, model.to_unit_pose(truth), model.to_unit_pose(pose))
    truth = make_pose(unit[:3, :3], model.radius * unit[:3, 3] - unit[:3, :3] @ model.centre)
    return np.hstack([truth[:3, 3] - pose[:3, 3], Rotation.from_matrix(truth[:3, :3] @ pose[:3, :3].T).as_rotvec()])


def are_within(name: str, trial: trials.Trial, seed: int) -> list[bool]:
    """For each frame that is `tracking`."""
    model = model_of(name)
    recording, within = trial(model.mesh, seed, SENSORS[seed % 2]), []
    tracker = dotrack.Tracker(model, recording.reference_pose(0, 1), with_covariance=True)
    for frame in recording.frames(with_colour=False):
        result = tracker.track(frame.depth, frame.intrinsics)
        if result.state == "tracking" and result.pose is not None and result.covariance is not None:
            error = error_vector(model, result.pose, recording.reference_pose(frame.number, 1))
            within.append(bool(error @ np.linalg.solve(result.covariance, error) < chi2.ppf(0.95, 6)))
    return within


def covariance(pool: ProcessPoolExecutor) -> None:
    runs = list(itertools.product(OBJECTS, SITUATIONS, SEEDS))
    groups: dict[str, list[bool]] = defaultdict(list)
    for (name, trial, seed), within in zip(runs, pool.map(are_within, *zip(*runs, strict=True)), strict=True):
        for key in ("All", name, trial.__name__.replace("_", " "), ("Clean sensor", "Stereo sensor")[seed % 2]):
            groups[key] += within
    print_header("Frames", "Within the 95% region")
    for key, within in groups.items():
        print_row(key, f"{np.mean(within):.3f}")


def on_a_wrist(name: str, seed: int, is_given: bool) -> tuple[float, int]:
    """The share of frames that are trusted, and the count of those with a search."""
    model = model_of(name)
    recording, run = cell.on_a_wrist(model.mesh, seed, SENSORS[seed % 2]), Cascade.run
    tracker, trusted, searched = dotrack.Tracker(model, recording.reference_pose(0, 1)), [], set()
    for frame in recording.frames():
        truth = recording.reference_pose(frame.number, 1)
        Cascade.run = lambda *given, number=frame.number: searched.add(number) or run(*given)  # type: ignore[method-assign, func-returns-value]
        result = tracker.track(
            frame.depth, frame.intrinsics, colour=frame.colour, camera_pose=inverse(truth) if is_given else None
        )
        Cascade.run = run  # type: ignore[method-assign]
        trusted.append(result.state == "tracking" and error_of(model, result, truth) < RIGHT)
    return float(np.mean(trusted)), len(searched)


def wrist(pool: ProcessPoolExecutor) -> None:
    print_header("Trusted / frames of 80 with a search", "With the camera's pose", "Without")
    for name in OBJECTS:
        runs = (np.array(list(pool.map(on_a_wrist, [name] * 2, SEEDS, [given] * 2))) for given in (True, False))
        print_row(name, *(f"{each[:, 0].mean():.2f} / {each[:, 1].sum():.0f}" for each in runs))


def copies_in(model: dotrack.TrackingModel, recording: SimulatedRecording) -> tuple[dict[int, set[int]], int]:
    """The track numbers that each object has had while `tracking`, and the count of such poses that are on none."""
    tracker, wrong = dotrack.InstanceTracker(model), 0
    numbers: dict[int, set[int]] = defaultdict(set)
    for frame in recording.frames(with_colour=False):
        truths = recording.reference_poses(frame.number)
        for result in tracker.track(frame.depth, frame.intrinsics):
            if result.state == "tracking":
                error, object_id = min((error_of(model, result, truth), key) for key, truth in truths.items())
                wrong += error >= RIGHT
                numbers[object_id] |= {result.track} if error < RIGHT else set()
    return numbers, wrong


def copies(_: ProcessPoolExecutor) -> None:
    print_header("By sensor", "Heap: found of 18 / wrong", "Conveyor: numbers that each of 4 parts had / wrong poses")
    for name in list(OBJECTS)[:-1]:
        model, heaps, belts = model_of(name), [], []
        for seed in SEEDS:
            numbers, wrong = copies_in(model, cell.heap(model.mesh, seed, SENSORS[seed % 2]))
            heaps.append(f"{sum(map(bool, numbers.values()))} / {wrong}")
            numbers, wrong = copies_in(model, cell.conveyor(model.mesh, seed, SENSORS[seed % 2]))
            belts.append(f"{' '.join(str(len(numbers[each])) for each in range(1, 5))} / {wrong}")
        print_row(name, "; ".join(heaps), "; ".join(belts))
    model, frame = dotrack.load_model(trained(BIN / "bracket.ply", "m")), dotrack.open_recording(BIN / "take").read(0)
    truths = np.reshape(json.loads((BIN / "take" / "truth.json").read_text())["0"], (-1, 4, 4))
    print_header("The bin", "Found of 16", "Wrong", "Seconds")
    for run in range(3):
        began = time.perf_counter()
        results = dotrack.InstanceTracker(model).track(frame.depth, frame.intrinsics, frame.depth_scale)
        seconds = time.perf_counter() - began
        right = sum(min(error_of(model, each, truth) for truth in truths) < RIGHT for each in results)
        print_row(f"Run {run + 1}", right, len(results) - right, f"{seconds:.1f}")


if __name__ == "__main__":
    os.environ["DOTRACK_BENCHMARK_MODELS"] = str(MODELS)  # so that the workers find them
    for each in OBJECTS:
        model_of(each)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as workers:
        for part in sys.argv[1:] or ("covariance", "wrist", "copies"):
            {"covariance": covariance, "wrist": wrist, "copies": copies}[part](workers)
