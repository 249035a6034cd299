"""The demo: the simulated recording with the bundled models."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from dotrack.app.runs.run import AUTO, REFERENCE, Target, TrackingRun
from dotrack.core.geometry.poses import mean_distance
from dotrack.core.tracking.appearance import ColouredPoints
from dotrack.core.tracking.tracks import State
from dotrack.models.library import BUNDLED, SUFFIX
from dotrack.models.model_file import read_model, save_model
from dotrack.recordings.simulated import shapes
from dotrack.recordings.simulated.demo import DEMO_OBJECTS, demo_recording


def demo_targets() -> list[Target]:
    # By file, as a model in the user's library may have the same name.
    inits = {"clamp": f"{REFERENCE}{DEMO_OBJECTS['clamp']}"}  # a search needs depth
    return [Target(read_model(BUNDLED / f"{name}{SUFFIX}"), inits.get(name, AUTO)) for name in DEMO_OBJECTS]


def summarise_demo() -> Iterator[str]:
    """Run the demo with no window, and compare the poses with the simulator's own."""
    recording = demo_recording()
    run = TrackingRun(recording, demo_targets())
    results = [(frame.number, run.track(frame).results) for frame in recording.frames()]
    yield f"{recording.name}: {len(results)} frames from a simulated camera, checked against its known poses"
    yield "Depth cannot see the black clamp, so it alone gets a first pose, and is followed in colour."
    yield "The can's error includes its spin, which only its print shows."
    for name, model in run.models.items():
        errors = [
            1000 * mean_distance(pose, recording.reference_pose(number, DEMO_OBJECTS[name]), model.mesh.vertices)
            for number, by_name in results
            if by_name[name].state is State.TRACKING and (pose := by_name[name].pose) is not None
        ]
        accuracy = f"median error {np.median(errors):.1f} mm, worst {max(errors):.1f} mm, " if errors else ""
        speed = np.median([by_name[name].ms for _, by_name in results])
        yield f"  {name}: tracking in {len(errors)} frames, {accuracy}{speed:.2f} ms a frame"
        spells = itertools.groupby(by_name[name].state for _, by_name in results)
        yield "    " + ", then ".join(f"{state} for {len(list(frames))}" for state, frames in spells)


def retrain_bundled(folder: Path) -> Iterator[Path]:
    """Remake the bundled models from their procedural meshes, yielding each file."""
    from dotrack.trainers.tracking.colours import painted
    from dotrack.training import check_destination, train

    for name, mesh, paint in (
        ("kettle", shapes.kettle(), None),
        ("hat", shapes.hat(), None),
        ("can", shapes.can(), shapes.CAN_PRINT),
        ("clamp", shapes.clamp(), None),
    ):
        path = folder / f"{name}{SUFFIX}"
        check_destination(path)
        model, points = train(mesh), mesh.sample(60_000, np.random.default_rng(0))[0]
        save_model(painted(model, ColouredPoints(points, paint(points))) if paint else model, path)
        yield path
