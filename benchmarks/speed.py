"""Time per frame against the Open3D ICP baseline: on one core, in one run, taking turns. Linux only.

speed.py [following|lost|live]...

B is the baseline's median frame on desk's object 2.
"""

import itertools
import os
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from real_data import TRACKS, Track, from_reference, print_header, print_row, tool, track_rows, trained

import dotrack

ROUNDS = 3
YARDSTICK = Track("desk", 2)
BLOCK, OUT_OF_VIEW = TRACKS[5], range(208, 214)
"""The frames in which the border leaves only a sliver of it."""


def baseline_times() -> list[float]:
    return [row["ms"] for row in list(tool("open3d_icp_baseline")["track"](YARDSTICK.folder, YARDSTICK.object_id))[1:]]


def print_times(title: object, colour: bool, run: Callable[[], list[float]], rounds: int, percentile: float) -> None:
    ours, theirs = [], []
    for _ in range(rounds):
        ours += run()
        theirs += baseline_times()
    mean, tail, yardstick = np.mean(ours), np.percentile(ours, percentile), np.median(theirs)
    times = (f"{each:.2f}" for each in (mean, np.median(ours), tail, max(ours), yardstick))
    print_row(title, "yes" if colour else "no", *times, f"{yardstick / mean:.2f}", f"{yardstick / tail:.2f}")


def following(track: Track, colour: bool, left_out: range = range(0)) -> list[float]:
    return [row["ms"] for row in from_reference(track, colour=colour)[1:] if row["frame"] not in left_out]


def in_vain(track: Track, other: Track) -> list[float]:
    """In a recording of another object."""
    return [row["ms"] for row in track_rows(other.scene, trained(track.mesh), "--frames", 90)[1:]]


def live(colour: bool) -> list[float]:
    """Mustard at 30 frames a second, with a board over all of it for two seconds in every five. The whole call."""
    track, times = TRACKS[0], []
    model, scene = dotrack.load_model(trained(track.mesh)), dotrack.open_recording(track.scene)
    tracker, due = dotrack.Tracker(model, scene.reference_pose(0, track.object_id), live=True), time.perf_counter()
    for frame in scene.frames(with_colour=colour):
        depth = np.minimum(frame.depth, 400) if frame.number % 150 >= 90 else frame.depth
        due += 1 / 30
        time.sleep(max(due - time.perf_counter(), 0))
        began = time.perf_counter()
        tracker.track(depth, frame.intrinsics, frame.depth_scale, colour=frame.colour)
        times.append(1000 * (time.perf_counter() - began))
    return times[1:]


def main(parts: list[str]) -> None:
    for track in TRACKS:
        trained(track.mesh)
    # Before Open3D is imported, so that it starts one thread. Child processes inherit it.
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    print_header("Track", "Colour", "Mean, ms", "Median", "99th percentile", "Longest", "B", "B / mean", "B / that")
    for track, colour in itertools.product(TRACKS * ("following" in parts), (False, True)):
        print_times(track, colour, partial(following, track, colour), ROUNDS, 99)
        if track == BLOCK:
            print_times("The same, in view", colour, partial(following, track, colour, OUT_OF_VIEW), 1, 99)
    for track, other in ((TRACKS[0], TRACKS[1]), (TRACKS[1], TRACKS[0]), (TRACKS[4], BLOCK)) * ("lost" in parts):
        print_times(f"{track}, lost in {other.dataset}", True, partial(in_vain, track, other), 1, 99)
    for colour in (False, True) * ("live" in parts):
        baseline_times()  # loads Open3D
        os.sched_setaffinity(0, cores)
        print_times("Live on two cores: the 99.9th percentile", colour, partial(live, colour), 2, 99.9)


if __name__ == "__main__":
    main(sys.argv[1:] or ["following", "lost", "live"])
