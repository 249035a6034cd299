"""Finding what depth alone does not set apart."""

from dataclasses import replace

import numpy as np
import pytest
from support import error_mm, on_the_table, quick_settings, silhouette

import dotrack
from dotrack import Tracker
from dotrack.core.geometry import solids
from dotrack.recordings.simulated.scene import Body, SimulatedRecording, looking_at, placed
from dotrack.recordings.simulated.sensor import Sensor
from dotrack.trainers.tracking.trainer import train_tracking_model


@pytest.fixture
def scene(kettle):
    recording = on_the_table(Body(kettle.mesh, placed((0.1, 0, 0), yaw=25), (30, 30, 35), 1))
    frame, truth = recording.read(0), recording.reference_pose(0, 1)
    return replace(kettle, appearance=None), frame, truth, silhouette(kettle, truth, frame)


def test_a_black_object_that_is_a_hole_in_the_depth_is_proposed_by_its_region(scene):
    model, frame, truth, mask = scene
    result = Tracker(model).track(frame.depth * ~mask, frame.intrinsics, colour=frame.colour)
    assert error_mm(model, result.pose, truth) < 200 * model.radius


@pytest.mark.parametrize("hint", ["pixel", "mask"])
def test_a_click_or_a_mask_starts_it_on_colour_alone(scene, hint):
    model, frame, truth, mask = scene
    tracker = Tracker(model, **{hint: mask if hint == "mask" else np.argwhere(mask).mean(axis=0)[::-1]})
    *_, last = (tracker.track(None, frame.intrinsics, colour=frame.colour) for _ in range(4))
    assert (last.state, error_mm(model, last.pose, truth) < 200 * model.radius) == ("tracking", True)


def test_with_no_depth_and_no_hint_nothing_is_claimed(scene):
    model, frame, *_ = scene
    assert Tracker(model).track(None, frame.intrinsics, colour=frame.colour).state == "lost"


def test_packed_boxes_are_found_by_the_grooves_between_them():
    mesh, places = solids.box(0.24, 0.16, 0.1), [(0.25 * x, 0.17 * y, 0) for x in (-1, 0, 1) for y in (-1, 0, 1)]
    bodies = [Body(mesh, placed(each), (170, 130, 85), number) for number, each in enumerate(places, 1)]
    floor, sensor = Body(solids.box(4, 4, 0.02), placed((0, 0, -0.02))), Sensor(noise=0.001, dropout=0)
    recording = SimulatedRecording("Pallet", [floor, *bodies], looking_at((0, 0, 0), (0, -0.1, 1.2)), 1, sensor, 0)
    frame, model = recording.read(0), train_tracking_model(mesh, "box", quick_settings())
    (found,) = dotrack.find([model], frame.depth, frame.intrinsics, colour=frame.colour)
    centres = np.array([each @ (*model.centre, 1) for each in recording.reference_poses(0).values()])
    gaps = [np.linalg.norm(centres - each.pose @ (*model.centre, 1), axis=1).min() for each in found]
    assert (len(gaps) >= 7, max(gaps) < 0.01) == (True, True)


def test_a_sheet_with_the_outline_of_a_cube_is_not_taken_for_it():
    sheet = Body(solids.box(0.15, 0.15, 0.0005), placed((0, 0, 0), yaw=20), (240, 240, 240))
    floor = Body(solids.box(4, 4, 0.02), placed((0, 0, -0.02)), (190, 130, 60))
    frame = SimulatedRecording("Sheet", [floor, sheet], looking_at((0, 0, 0), (0, -0.15, 0.9)), 1).read(0)
    tracker = Tracker(train_tracking_model(solids.box(0.15, 0.15, 0.15), "cube", quick_settings()))
    assert "tracking" not in [tracker.track(frame.depth, frame.intrinsics, colour=frame.colour).state for _ in range(5)]
