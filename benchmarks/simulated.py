"""Hard situations with a range of objects and two kinds of sensor. It needs no data, and takes about 7 minutes.

    simulated.py [depth|both|colour] [SEEDS]

Right is `tracking` within a tenth of the diameter where the object can be seen (from the fifth frame after it returns),
and not `tracking` where it cannot. Wrong is `tracking` at 1.5 times that or more, up to the reported symmetries.
The verifier has learned from none of these shapes, scenes or sensors.
"""

import functools
import itertools
import math
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from real_data import MODELS, print_header, print_row

import dotrack
from dotrack.core.arrays import Floats
from dotrack.core.geometry import solids
from dotrack.core.geometry.poses import mean_distance
from dotrack.core.tracking.symmetry import equivalent_near
from dotrack.recordings.simulated import shapes, trials
from dotrack.recordings.simulated.sensor import Sensor

SENSORS = Sensor(), Sensor(noise=0.005, smear=2, dropout=0.04)
OBJECTS = {
    "kettle": shapes.kettle(),
    "hat": shapes.hat(),
    "5 cm toy": trials.toy(),
    "can": solids.cylinder(0.03, 0.14),
    "12 mm slab": solids.box(0.15, 0.07, 0.012),
    "hammer": solids.merged(
        solids.cylinder(0.011, 0.26), solids.shifted(solids.box(0.1, 0.025, 0.025), (0.012, 0, 0.25))
    ),
    "45 cm chair": solids.merged(solids.box(0.3, 0.3, 0.2), solids.shifted(solids.box(0.3, 0.05, 0.45), (0, 0.12, 0))),
}
UNAIDED = trials.at_rest, trials.without_object
RETURNING = trials.hidden_and_back, trials.gone_and_back
TRIALS = (*UNAIDED, trials.tumbling, trials.in_fingers, trials.half_outside, *RETURNING)


SEEDS = 6
"""For each object and situation. The sensors take turns."""
RIGHT, WRONG = 0.2, 0.3
"""Radii."""
BANDS = 0.5, 0.9, 0.99


class Outcome(NamedTuple):
    went_right: float
    """1 or 0, and NaN in the frames that it is allowed to recover in."""
    is_tracking: bool
    confidence: float
    error: float
    """Radii. NaN with no pose."""


def trained_model(name: str, mesh: dotrack.Mesh) -> Path:
    if not (model_file := MODELS / f"{name}.dotrack").exists():
        dotrack.save_model(dotrack.train(mesh), model_file)
    return model_file


def outcomes(images: str, model_file: Path, trial: trials.Trial, seed: int) -> list[Outcome]:
    model = dotrack.load_model(model_file)
    recording = trial(model.mesh, seed, SENSORS[seed % len(SENSORS)])
    tracker, rows = dotrack.Tracker(model, None if trial in UNAIDED else recording.reference_pose(0, 1)), []
    for frame in recording.frames(with_colour=images != "depth"):
        result = tracker.track(None if images == "colour" else frame.depth, frame.intrinsics, colour=frame.colour)
        is_tracking, error = (
            result.state == "tracking",
            error_of(model, result, recording.reference_pose(frame.number, 1)),
        )
        went_right = float(is_tracking and error < RIGHT)
        if trial is trials.without_object or (trial in RETURNING and frame.number in trials.GONE):
            went_right = not is_tracking
        elif trial in RETURNING and 0 <= frame.number - trials.GONE.stop < 4:
            went_right = math.nan
        rows.append(Outcome(went_right, is_tracking, result.confidence, error))
    return rows


def error_of(model: dotrack.TrackingModel, result: dotrack.TrackResult, truth: Floats) -> float:
    if result.pose is None:
        return math.nan
    pose, parts = model.to_unit_pose(result.pose), model.parts
    truths = model.to_unit_pose(truth) @ np.array([np.eye(4), *parts.symmetry.near])
    anchors = parts.fine.anchors[:, :3]
    return min(float(mean_distance(pose, equivalent_near(parts.symmetry, each, pose), anchors)) for each in truths)


def cell(rows: Floats) -> str:
    went_right, is_tracking, _, errors = rows.T
    return f"{100 * np.nanmean(went_right):.0f} / {100 * np.mean(is_tracking * (errors > WRONG)):.1f}"


def print_calibration(rows: Floats) -> None:
    _, _, confidences, errors = rows[(rows[:, -1] < RIGHT) | (rows[:, -1] > WRONG)].T
    print_header("Results", "Mean confidence", "Share right")
    bands = np.digitize(confidences, BANDS)
    for members in (bands == band for band in np.unique(bands)):
        print_row(members.sum(), f"{confidences[members].mean():.3f}", f"{np.mean(errors[members] < RIGHT):.3f}")


def main(images: str = "depth", count: str = str(SEEDS)) -> None:
    situations = [trial for trial in TRIALS if images != "colour" or trial not in UNAIDED]
    print("Percent of the frames: right / wrong.")
    print_header("Object", *(trial.__name__.replace("_", " ") for trial in situations))
    table = []
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        for index, (name, mesh) in enumerate(OBJECTS.items()):
            model_file = trained_model(name, mesh)
            seeds = range(100 + SEEDS * index, 100 + SEEDS * index + int(count))
            runs = [pool.map(functools.partial(outcomes, images, model_file, trial), seeds) for trial in situations]
            table.append([np.array(list(itertools.chain(*each))) for each in runs])
            print_row(name, *map(cell, table[-1]))
    print_row("All", *(cell(np.vstack(column)) for column in zip(*table, strict=True)))
    print_calibration(np.vstack(list(itertools.chain(*table))))


if __name__ == "__main__":
    main(*sys.argv[1:])
