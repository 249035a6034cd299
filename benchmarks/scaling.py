"""Larger images, many objects and long runs, on simulated scenes. Linux only."""

import time
from statistics import median

import cv2
import numpy as np
from real_data import print_header, print_row, resident_megabytes

import dotrack
from dotrack.core.geometry.poses import make_pose, seen_from, spread_directions, transform_points
from dotrack.core.geometry.render import render
from dotrack.core.geometry.solids import merged

LONG_RUN = 100_000
CLIP = 60


def image_sizes(model: dotrack.TrackingModel) -> None:
    """The same scene with twice the focal length. The sizes take turns, and each image is new, as a camera's is."""
    demo = dotrack.open_recording("demo")
    frames, small_times, large_times = list(demo.frames(count=CLIP, with_colour=False)), [], []
    fx, fy, cx, cy = frames[0].intrinsics.pinhole
    large_camera = dotrack.Intrinsics(2 * fx, 2 * fy, 2 * cx + 0.5, 2 * cy + 0.5 - 120)
    small, large = (dotrack.Tracker(model, demo.reference_pose(0, 1)) for _ in range(2))
    for frame in [*frames, *frames[::-1]] * 10:
        depth = cv2.resize(frame.depth[60:420], (1280, 720), interpolation=cv2.INTER_NEAREST)
        small_times.append(small.track(frame.depth.copy(), frame.intrinsics, frame.depth_scale).ms)
        large_times.append(large.track(depth.copy(), large_camera, frame.depth_scale).ms)
    print_header("640 x 480, ms", "1280 x 720, ms", "Ratio")
    times = median(small_times), median(large_times)
    print_row(*(f"{each:.3f}" for each in times), f"{times[1] / times[0]:.2f}")


def many_objects(model: dotrack.TrackingModel) -> None:
    """A wall of 200 kettles that sway, with a millimetre of noise."""
    camera, rng = dotrack.Intrinsics(1000, 1000, 1280, 720), np.random.default_rng(0)
    places = [((column - 9.5) * 2.1, (row - 4.5) * 2.1, 18) for row in range(10) for column in range(20)]
    poses = make_pose(seen_from(spread_directions(200), np.ones(200))[:, :3, :3], model.radius * np.array(places))
    poses = poses @ make_pose(np.eye(3), -model.centre)
    wall = merged(*(dotrack.Mesh(transform_points(pose, model.mesh.vertices), model.mesh.triangles) for pose in poses))
    images, sways = [], [make_pose(np.eye(3), (0.02 * np.sin(step / 5), 0, 0)) for step in range(31)]
    for sway in sways:
        depth = np.minimum(render(wall, sway, camera, (1440, 2560)).depth, 22 * model.radius)
        images.append((1000 * depth + rng.normal(size=depth.shape)).round().astype(np.uint16))
    print_header("Objects", "Mean ms a frame", "Median ms", "Frames a second", "Share tracking")
    for count in (1, 10, 50, 100, 200):
        trackers, seconds, held = dotrack.MultiTracker([dotrack.Tracker(model, pose) for pose in poses[:count]]), [], []
        for depth in [*images, *images[::-1]] * 3:
            began = time.perf_counter()
            held += [result.state == "tracking" for result in trackers.track(depth, camera)]
            seconds.append(time.perf_counter() - began)
        mean = float(np.mean(seconds))
        print_row(count, f"{1000 * mean:.2f}", f"{1000 * median(seconds):.2f}", round(1 / mean), f"{np.mean(held):.3f}")


def long_run(model: dotrack.TrackingModel) -> None:
    frames, tracker = list(dotrack.open_recording("demo").frames(count=CLIP, with_colour=False)), dotrack.Tracker(model)
    cycle, worst = [*frames, *frames[-2:0:-1]], 0.0
    print_header("Frames", "Resident MB", "Largest entry of R'R - I so far")
    for number in range(1, LONG_RUN + 1):
        frame = cycle[number % len(cycle)]
        pose = tracker.track(frame.depth, frame.intrinsics, frame.depth_scale).pose
        assert pose is not None
        worst = max(worst, np.abs(pose[:3, :3].T @ pose[:3, :3] - np.eye(3)).max())
        if number in (1000, 10_000, 50_000, LONG_RUN):
            print_row(f"{number:,}", resident_megabytes(), f"{worst:.1e}")


if __name__ == "__main__":
    for part in (image_sizes, many_objects, long_run):
        part(dotrack.load_model("kettle"))
