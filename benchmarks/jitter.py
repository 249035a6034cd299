"""How much the pose of a resting object moves from frame to frame, and how far smoothing makes a moving one trail."""

import numpy as np
from real_data import TRACKS, print_header, print_row, trained

import dotrack
from dotrack.core.arrays import Floats
from dotrack.core.geometry.poses import mean_distance
from dotrack.recordings.recording import Recording
from dotrack.recordings.simulated import trials
from dotrack.recordings.simulated.sensor import Sensor

SMOOTHINGS = 0.0, 0.001, 0.003


def poses(model: dotrack.TrackingModel, recording: Recording, numbers: range, smoothing: float) -> Floats:
    tracker = dotrack.Tracker(model, recording.reference_pose(numbers[0], 1), smoothing=smoothing)
    frames = (recording.read(number, with_colour=False) for number in numbers)
    return np.array([tracker.track(frame.depth, frame.intrinsics, frame.depth_scale).pose for frame in frames])


def main() -> None:
    kettle, bottle = dotrack.load_model("kettle"), dotrack.load_model(trained(TRACKS[0].mesh))
    mustard = dotrack.open_recording(TRACKS[0].scene)
    titles = [f"Smoothing {1000 * smoothing:g} mm" for smoothing in SMOOTHINGS]

    print_header("Mean move a frame at rest, mm", *titles)
    for name, model, recording, numbers in (
        ("kettle, simulated", kettle, trials.at_rest(kettle.mesh, 0, Sensor()), range(60)),
        ("mustard, frames 160 to 279", bottle, mustard, range(160, 280)),
    ):
        tracks = (poses(model, recording, numbers, smoothing) for smoothing in SMOOTHINGS)
        print_row(name, *(f"{1000 * mean_distance(t[1:], t[:-1], model.mesh.vertices).mean():.3f}" for t in tracks))

    print_header("Largest lag in motion, mm", *titles)
    for name, model, recording, numbers in (
        ("kettle tumbling, simulated", kettle, trials.tumbling(kettle.mesh, 0, Sensor()), range(90)),
        ("mustard, all frames", bottle, mustard, range(len(mustard.numbers))),
    ):
        raw, *_ = every = [poses(model, recording, numbers, smoothing) for smoothing in SMOOTHINGS]
        print_row(name, *(f"{1000 * mean_distance(each, raw, model.mesh.vertices).max():.2f}" for each in every))


if __name__ == "__main__":
    main()
