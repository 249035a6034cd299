"""Time per frame against the Open3D ICP baseline: on one core, in one run, taking turns. Linux only.

speed.py [following|lost|search|live]...

B is the baseline's median frame on desk's object 2. A shared machine's speed can halve within seconds, so each round is
set against the baseline just before and after it. The figures are medians over the rounds, and a ratio has its range.
"""

import itertools
import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from PIL import Image
from real_data import DATA, TRACKS, Track, from_reference, print_header, print_row, tool, track_rows, trained

import dotrack

ROUNDS = 7
YARDSTICK = Track("desk", 2)
BLOCK, OUT_OF_VIEW = TRACKS[5], range(208, 214)
"""The frames in which the border leaves only a sliver of it."""
SINGLE_FRAMES, SEARCHES = DATA / "finding", 7


def baseline_ms() -> float:
    rows = list(tool("open3d_icp_baseline")["track"](YARDSTICK.folder, YARDSTICK.object_id))
    return float(np.median([row["ms"] for row in rows[1:]]))


def print_times(title: object, colour: bool, run: Callable[[], list[float]], rounds: int, percentile: float) -> None:
    figures, before = [], baseline_ms()
    for _ in range(rounds):
        times, after = run(), baseline_ms()
        figures.append((np.mean(times), np.percentile(times, percentile), max(times), (before + after) / 2))
        before = after
    means, tails, _, yardsticks = columns = np.array(figures, float).T
    ratios = (f"{np.median(each):.3g} ({each.min():.3g} to {each.max():.3g})" for each in yardsticks / (means, tails))
    print_row(title, "yes" if colour else "no", *(f"{each:.2f}" for each in np.median(columns, axis=1)), *ratios)


def following(track: Track, colour: bool, left_out: range = range(0)) -> list[float]:
    return [row["ms"] for row in from_reference(track, colour=colour)[1:] if row["frame"] not in left_out]


def in_vain(track: Track, other: Track) -> list[float]:
    """In a recording of another object."""
    return [row["ms"] for row in track_rows(other.scene, trained(track.mesh), "--frames", 90)[1:]]


def whole_searches(trials: Iterator[dict[str, Any]]) -> list[float]:
    """In the next few of the single frames."""
    times = []
    for trial in itertools.islice(trials, SEARCHES):
        tracker = dotrack.Tracker(dotrack.load_model(trained(SINGLE_FRAMES / "meshes" / f"{trial['mesh']}.ply")))
        with Image.open(SINGLE_FRAMES / "frames" / f"{trial['frame']}.png") as depth:
            times.append(tracker.track(np.asarray(depth), np.reshape(trial["K"], (3, 3)), trial["depth_scale"]).ms)
    return times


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
    for mesh in (*(track.mesh for track in TRACKS), *SINGLE_FRAMES.glob("meshes/*.ply")):
        trained(mesh)
    # Before Open3D is imported, so that it starts one thread. Child processes inherit it.
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    print_header("Track", "Colour", "Mean, ms", "99th percentile", "Longest", "B", "B / mean", "B / that")
    for track, colour in itertools.product(TRACKS * ("following" in parts), (False, True)):
        print_times(track, colour, partial(following, track, colour), ROUNDS, 99)
        if track == BLOCK:
            print_times("The same, in view", colour, partial(following, track, colour, OUT_OF_VIEW), ROUNDS, 99)
    for track, other in ((TRACKS[0], TRACKS[1]), (TRACKS[1], TRACKS[0]), (TRACKS[4], BLOCK)) * ("lost" in parts):
        print_times(f"{track}, lost in {other.dataset}", True, partial(in_vain, track, other), ROUNDS, 99)
    for group in ("cat", "others", "absent") * ("search" in parts):
        trials = [each for each in json.loads((SINGLE_FRAMES / "trials.json").read_text()) if each["group"] == group]
        search = partial(whole_searches, iter(trials))
        print_times(f"A whole search: {group}", False, search, len(trials) // SEARCHES, 99)
    for colour in (False, True) * ("live" in parts):
        baseline_ms()  # loads Open3D
        os.sched_setaffinity(0, cores)
        print_times("Live on two cores: the 99.9th percentile", colour, partial(live, colour), 3, 99.9)


if __name__ == "__main__":
    main(sys.argv[1:] or ["following", "lost", "search", "live"])
