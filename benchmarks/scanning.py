"""Scans of real and of simulated recordings against the true meshes, and what they take on two cores."""

import itertools
import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from colour_simulated import SENSORS
from real_data import Track, peak_megabytes, print_header, print_row
from scan_scores import distances, moved, points_on, true_from_scan, visible
from simulated import OBJECTS

import dotrack
from dotrack.core.arrays import Floats
from dotrack.core.geometry.poses import mean_distance
from dotrack.models.shapes import read_shape
from dotrack.recordings.simulated import scans
from dotrack.scanning import add_frame

BLOCK_FRAMES = 200
REAL = {
    Track("block", 1): (BLOCK_FRAMES, False),
    Track("turntable", 1): (None, False),
    Track("carton", 1): (None, False),
    Track("desk", 1): (None, True),
    Track("mustard", 1): (None, True),
}
"""How many frames are scanned, and whether it gets a click."""
SEEDS = range(4, 8)
"""Two are plain and two printed, and the sensors take turns."""
LONG = 2400


def real_row(track: Track) -> list[object]:
    count, is_clicked = REAL[track]
    recording, truth = dotrack.open_recording(track.scene), read_shape(track.mesh, "mm").surface()
    first, times = recording.reference_pose(0, 1), []
    pixel = recording.read(0).intrinsics.project((first @ (*truth.centre, 1))[None, :3])[0] if is_clicked else None
    scan = dotrack.scan(recording, pixel, frames=count, on_status=lambda _: times.append(time.perf_counter()))
    model, start = dotrack.train(scan), count or 0
    to_truth = true_from_scan(scan, truth, first)
    tracker, trusted, waited = dotrack.Tracker(model, recording.reference_pose(start, 1) @ to_truth), [], 0.0
    for frame in recording.frames(start):
        result = tracker.track(frame.depth, frame.intrinsics, frame.depth_scale, colour=frame.colour)
        waited = waited or time.perf_counter() - times[-1]
        if (reference := recording.reference_poses(frame.number).get(1)) is not None:
            error = (
                np.inf if result.pose is None else mean_distance(result.pose, reference @ to_truth, model.mesh.vertices)
            )
            trusted.append(result.state == "tracking" and float(error) < max(0.2 * truth.radius, 0.015))
    gaps, frame_times = 1000 * distances(points_on(moved(scan.mesh, to_truth)), truth), np.diff(times)
    return [
        track,
        f"{np.median(gaps):.1f} / {np.quantile(gaps, 0.9):.1f}",
        *(" x ".join(f"{1000 * side:.0f}" for side in mesh.extent) for mesh in (moved(scan.mesh, to_truth), truth)),
        f"{scan.missing:.2f}",
        f"{np.mean(trusted):.3f}",
        f"{1 / frame_times.mean():.0f}",
        f"{1000 * np.quantile(frame_times, 0.99):.0f}",
        f"{waited:.0f}",
    ]


def simulated_scores(way: int, name: str, seed: int) -> Floats:
    """The median distance in millimetres, and the share of the visible surface within twice what that may be."""
    truth = OBJECTS[name]
    recording, scanner, posed = scans.WAYS[way](truth, seed, SENSORS[seed % 2]), dotrack.Scanner(), []
    for frame in recording.frames():
        add_frame(scanner, frame)
        posed += [(frame, recording.reference_pose(frame.number, 1))] * (frame.number % 3 == 0)
    scan = scanner.finish()
    mesh = moved(scan.mesh, true_from_scan(scan, truth, recording.reference_pose(0, 1)))
    covered = distances(visible(truth, posed), mesh) < 2 * max(0.0015, 0.01 * truth.extent.max())
    return np.array([1000 * np.median(distances(points_on(mesh), truth)), covered.mean()])


def peak_megabytes_of_a_long_scan() -> tuple[int, int]:
    """The carton, there and back again: after 400 frames, and at the end with the mesh made and trained on."""
    recording, scanner, peaks = dotrack.open_recording(Track("carton", 1).scene), dotrack.Scanner(), []
    for number in itertools.islice(itertools.cycle([*recording.numbers, *recording.numbers[::-1]]), LONG):
        add_frame(scanner, recording.read(number))
        peaks.append(peak_megabytes())
    dotrack.train(scanner.finish())
    return peaks[400], peak_megabytes()


def main(parts: list[str]) -> None:
    spawn = multiprocessing.get_context("spawn")
    if "real" in parts:
        dotrack.train(dotrack.scan(scans.demo_scan(), frames=30))  # compiles what is needed
        titles = "Median / 90th percentile, mm", "Size, mm", "Given size", "Missing", "Trusted"
        print_header("Scan", *titles, "Frames a second", "99th percentile, ms", "Seconds to tracking")
        for track in REAL:
            print_row(*real_row(track))
    if "memory" in parts:
        print_header("Peak MB after 400 frames", f"After {LONG}, the mesh and training")
        with ProcessPoolExecutor(1, spawn) as pool:
            print_row(*pool.submit(peak_megabytes_of_a_long_scan).result())
    if "simulated" in parts:
        print_header("Median mm / covered, by seed", *map(str, SEEDS))
        with ProcessPoolExecutor(2, spawn) as pool:
            for way, name in itertools.product(range(len(scans.WAYS)), ("5 cm toy", "45 cm chair")):
                scores = pool.map(simulated_scores, itertools.repeat(way), itertools.repeat(name), SEEDS)
                print_row(f"{name}, {scans.WAYS[way].__name__}", *(f"{mm:.1f} / {share:.2f}" for mm, share in scores))


if __name__ == "__main__":
    main(sys.argv[1:] or ["real", "memory", "simulated"])
