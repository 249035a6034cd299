"""Hard situations with a range of objects and two kinds of sensor. It needs no data, and takes about five minutes.

A cell is the share of frames that went right, for the structured-light sensor and for the stereo one. Right is
`tracking` within a tenth of the diameter where the object can be seen (from the fifth frame after it returns), and not
`tracking` where it cannot.
"""

import numpy as np
from real_data import print_header, print_row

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


def share_right(model: dotrack.TrackingModel, trial: trials.Trial, seed: int, sensor: Sensor) -> float:
    recording = trial(model.mesh, seed, sensor)
    tracker = dotrack.Tracker(model, None if trial in UNAIDED else recording.reference_pose(0, 1))
    outcomes = []
    for number in recording.numbers:
        frame = recording.read(number, with_colour=False)
        result = tracker.track(frame.depth, frame.intrinsics)
        if trial is trials.without_object or (trial in RETURNING and number in trials.GONE):
            outcomes.append(result.state != "tracking")
        elif not (trial in RETURNING and 0 <= number - trials.GONE.stop < 4):
            outcomes.append(result.state == "tracking" and is_right(model, result, recording.reference_pose(number, 1)))
    return float(np.mean(outcomes))


def is_right(model: dotrack.TrackingModel, result: dotrack.TrackResult, truth: Floats) -> bool:
    if result.pose is None:
        return False
    pose = model.to_unit_pose(result.pose)
    nearest = equivalent_near(model.parts.symmetry, model.to_unit_pose(truth), pose)
    return bool(mean_distance(pose, nearest, model.parts.fine.anchors[:, :3]) < 0.2)


def main() -> None:
    print_header("Object", *(trial.__name__.replace("_", " ") for trial in TRIALS))
    for index, (name, mesh) in enumerate(OBJECTS.items()):
        model = dotrack.train(mesh)
        cells = (
            " / ".join(
                f"{share_right(model, trial, 100 + 2 * index + n, sensor):.2f}" for n, sensor in enumerate(SENSORS)
            )
            for trial in TRIALS
        )
        print_row(name, *cells)


if __name__ == "__main__":
    main()
