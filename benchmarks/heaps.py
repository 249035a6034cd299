"""Twenty 7 cm parts that lie on one another, in one image of a stereo camera. It needs no data."""

import numpy as np
from real_data import print_header, print_row
from scipy.spatial.transform import Rotation
from simulated import SENSORS, WRONG, error_of, trained_model

import dotrack
from dotrack.core.geometry import solids
from dotrack.core.geometry.render import render
from dotrack.recordings.simulated.scene import Body, SimulatedRecording, looking_at, placed
from dotrack.trainers.verifier.scenes import Pile

PART = solids.merged(
    solids.box(0.07, 0.035, 0.012),
    solids.shifted(solids.box(0.014, 0.035, 0.035), (0.028, 0, 0)),
    solids.shifted(solids.cylinder(0.008, 0.026), (-0.018, 0.006, 0)),
)
COUNT, HEAPS = 20, 8


def heap(seed: int) -> SimulatedRecording:
    rng, pile = np.random.default_rng(seed), Pile(0.085, PART.radius)
    poses = [pile.drop(PART, Rotation.random(None, rng).as_matrix(), 6, rng) for _ in range(COUNT)]
    bodies = [Body(PART, pose, (170, 170, 175), number) for number, pose in enumerate(poses, 1)]
    floor = Body(solids.box(4.0, 4.0, 0.02), placed((0, 0, -0.02)), (60, 90, 140))
    return SimulatedRecording("Heap", [floor, *bodies], looking_at((0, 0, 0.03), (0, -0.1, 0.55)), 1, SENSORS[1], seed)


def main() -> None:
    model = dotrack.load_model(trained_model("7 cm part", PART))
    print_header("Heap", "Half visible", "Found of those", "Wrong")
    for seed in range(HEAPS):
        recording = heap(seed)
        frame, truths = recording.read(0), list(recording.reference_poses(0).values())
        depths = np.array([render(PART, each, frame.intrinsics, frame.depth.shape).depth for each in truths])
        is_drawn = np.isfinite(depths)
        is_visible = np.sum(is_drawn & (depths == depths.min(axis=0)), axis=(1, 2)) >= is_drawn.sum(axis=(1, 2)) / 2
        (results,) = dotrack.find([model], frame.depth, frame.intrinsics, colour=frame.colour)
        is_near = np.reshape(
            [[error_of(model, each, truth) < WRONG for truth in truths] for each in results], (-1, COUNT)
        )
        print_row(seed, is_visible.sum(), np.sum(is_near.any(axis=0) & is_visible), np.sum(~is_near.any(axis=1)))


if __name__ == "__main__":
    main()
