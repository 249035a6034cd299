"""Simulated situations that need colour, and what faulty colour costs in those and in the others."""

import functools
import itertools
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from colour_faults import COLOURS, LAG, played
from real_data import MODELS, print_header, print_row
from scipy.spatial.transform import Rotation
from simulated import OBJECTS, RETURNING, RIGHT, TRIALS, UNAIDED, WRONG, error_of, trained_model
from simulated import SENSORS as DEPTH_SENSORS

import dotrack
from dotrack.core.arrays import Floats
from dotrack.core.geometry import solids
from dotrack.recordings.simulated import trials
from dotrack.recordings.simulated.colour_sensor import ColourSensor
from dotrack.recordings.simulated.scene import SimulatedRecording

SENSORS = DEPTH_SENSORS[0], replace(DEPTH_SENSORS[1], colour=ColourSensor(0.35, 0.3, 1.2, 0.5, 4.0))
MESHES = {**OBJECTS, "3 mm card": solids.box(0.086, 0.054, 0.003)}
SEEDS = range(200, 206)
"""The sensors take turns."""
MANY_SEEDS = range(200, 224)
"""Where depth alone often loses the object, one run's luck moves a mean of eight by 0.04."""


class Situation(NamedTuple):
    name: str
    trial: trials.Trial
    stride: int = 1

    def set_up(self, seed: int) -> tuple[dotrack.TrackingModel, SimulatedRecording]:
        model = dotrack.load_model(trained_model(self.name, MESHES[self.name]))
        return model, self.trial(model.mesh, seed, SENSORS[seed % len(SENSORS)])


SITUATIONS = {
    "A 3 mm card slides on a table": Situation("3 mm card", trials.sliding),
    "A 12 mm slab in fingers": Situation("12 mm slab", trials.in_fingers),
    "A 5 cm toy in fingers, stride 16": Situation("5 cm toy", functools.partial(trials.in_fingers, frames=720), 16),
}


def held_and_trusted(situation: Situation, seed: int) -> Floats:
    """(colours, 2), over the frames in which the object can be seen."""
    model, recording = situation.set_up(seed)
    numbers = recording.numbers[:: situation.stride]
    frames = {number: recording.read(number) for number in {max(each - lag, 0) for each in numbers for lag in (0, LAG)}}
    scored = [each for each in numbers[1:] if situation.trial not in RETURNING or each not in trials.GONE]

    def shares(colour: str) -> Floats:
        results = played(model, recording.reference_pose(0, 1), frames, numbers, colour)
        held = np.array([error_of(model, results[each], recording.reference_pose(each, 1)) < RIGHT for each in scored])
        return np.array([held.mean(), np.mean(held & [results[each].state == "tracking" for each in scored])])

    return np.array([shares(colour) for colour in COLOURS])


def worst_degrees(is_printed: bool, seed: int) -> float:
    """A printed can against the truth, and a plain one against its first pose."""
    trial = trials.spinning if is_printed else functools.partial(trials.spinning, paint=(200, 200, 205))
    model, recording = Situation("can", trial).set_up(seed)
    tracker, errors = dotrack.Tracker(model, recording.reference_pose(0, 1)), []
    for frame in recording.frames():
        pose = tracker.track(frame.depth, frame.intrinsics, colour=frame.colour).pose
        truth = recording.reference_pose(frame.number * is_printed, 1)
        errors.append(np.pi if pose is None else Rotation.from_matrix(truth[:3, :3].T @ pose[:3, :3]).magnitude())
    return float(np.degrees(max(errors)))


def swapped_frames(with_colour: bool, seed: int) -> int:
    model, recording = Situation("can", trials.crossing).set_up(seed)
    trackers, swapped = (
        dotrack.MultiTracker([dotrack.Tracker(model, recording.reference_pose(0, each)) for each in (1, 2)]),
        0,
    )
    for frame in recording.frames(with_colour=with_colour):
        results = trackers.track(frame.depth, frame.intrinsics, colour=frame.colour)
        others = (recording.reference_pose(frame.number, each) for each in (2, 1))
        swapped += any(
            each.state == "tracking" and error_of(model, each, other) < WRONG
            for each, other in zip(results, others, strict=True)
        )
    return swapped


def main() -> None:
    os.environ["DOTRACK_BENCHMARK_MODELS"] = str(MODELS)  # so that the workers find them
    for name, mesh in MESHES.items():
        trained_model(name, mesh)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        print_header("By seed", *map(str, SEEDS))
        for title, is_printed in (("A printed can spins", True), ("A plain one is held still", False)):
            print_row(
                f"{title}: worst error, degrees",
                *(f"{each:.1f}" for each in pool.map(worst_degrees, itertools.repeat(is_printed), SEEDS)),
            )
        for title, with_colour in (("on depth alone", False), ("with colour", True)):
            print_row(
                f"Two cans cross: frames swapped, {title}",
                *pool.map(swapped_frames, itertools.repeat(with_colour), SEEDS),
            )
        print_header("held / trusted", *COLOURS)
        for title, situation in SITUATIONS.items():
            shares = np.mean(list(pool.map(held_and_trusted, itertools.repeat(situation), MANY_SEEDS)), axis=0)
            print_row(title, *(f"{held:.3f} / {trusted:.2f}" for held, trusted in shares))
        print_header("held, over two seeds", *COLOURS)
        for trial in (each for each in TRIALS if each not in UNAIDED):
            names = ["kettle"] if trial in RETURNING else OBJECTS  # two seconds of searching in vain take long
            runs = itertools.product((Situation(name, trial) for name in names), SEEDS[:2])
            held = np.array(list(pool.map(held_and_trusted, *zip(*runs, strict=True))))[:, :, 0]
            print_row(trial.__name__.replace("_", " "), *(f"{each:.3f}" for each in held.mean(axis=0)))


if __name__ == "__main__":
    main()
