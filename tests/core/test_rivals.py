"""Parts that are much alike, and poses that are: they are told apart where they differ."""

from dataclasses import replace

import numpy as np
import pytest
from support import error_mm, on_the_table, quick_settings

import dotrack
from dotrack import MultiTracker, Tracker
from dotrack.core.geometry import solids
from dotrack.core.tracking.associate import are_twins
from dotrack.core.tracking.inspection.comparison import lead
from dotrack.core.tracking.inspection.portrait import Backdrop, Portrait
from dotrack.core.tracking.observation import View, ViewChecker
from dotrack.recordings.simulated.scene import Body, placed
from dotrack.trainers.tracking.trainer import train_tracking_model


def bracket(side):
    """1 or -1 for where its post stands, and 0 for none."""
    wall = solids.shifted(solids.box(0.02, 0.12, 0.09), (-0.09, 0, 0))
    posts = [solids.shifted(solids.cylinder(0.02, 0.07), (0.055, 0.033 * side, 0))] * abs(side)
    return solids.merged(solids.box(0.2, 0.12, 0.025), wall, *posts)


@pytest.fixture(scope="module")
def brackets():
    return {side: train_tracking_model(bracket(side), str(side), quick_settings()) for side in (1, -1)}


def images(*sides):
    bodies = (
        Body(bracket(side), placed((0.3 * place - 0.1, 0, 0), yaw=-50), object_id=1 + place)
        for place, side in enumerate(sides)
    )
    recording = on_the_table(*bodies)
    return recording.read(0), recording.reference_poses(0)


@pytest.mark.parametrize("order", [(1, -1), (-1, 1)])
@pytest.mark.parametrize("present", [(1,), (-1,), (1, -1)])
def test_left_and_right_hand_parts_get_their_own_names_in_any_order(brackets, order, present):
    frame, truths = images(*present)
    results = MultiTracker([Tracker(brackets[side]) for side in order]).track(frame.depth, frame.intrinsics)
    for side, result in zip(order, results, strict=True):
        assert (result.state == "tracking") == (side in present)
        if side in present:
            assert error_mm(brackets[side], result.pose, truths[1 + present.index(side)]) < 5


def test_find_gives_each_model_its_own_instances(brackets):
    frame, _ = images(-1, -1)
    found = dotrack.find(list(brackets.values()), frame.depth, frame.intrinsics, colour=frame.colour)
    assert list(map(len, found)) == [0, 2]


@pytest.mark.parametrize(("side", "is_taken"), [(1, True), (0, False), (-1, False)])
def test_a_model_alone_doubts_a_part_that_lacks_its_post(brackets, side, is_taken):
    frame, _ = images(side)
    result = Tracker(brackets[1]).track(frame.depth, frame.intrinsics, colour=frame.colour)
    assert (result.state == "tracking") == is_taken


def test_twins_have_one_shape_and_not_just_one_radius(brackets):
    again = train_tracking_model(bracket(1), "again", replace(quick_settings(), seed=5))
    left, right, other = brackets[1], brackets[-1], again
    assert (left.radius == right.radius, are_twins(left, right), are_twins(left, other)) == (True, False, True)


@pytest.mark.parametrize("has_depth", [True, False])
def test_a_handle_fixes_the_orientation_even_if_only_colour_shows_it(kettle, has_depth):
    recording = on_the_table(Body(kettle.mesh, placed((0, 0, 0)), (40, 90, 200), 1))
    frame, truth, mesh = recording.read(0), kettle.to_unit_pose(recording.reference_pose(0, 1)), kettle.unit_mesh
    view = View(frame.depth * has_depth, frame.intrinsics, colour=None if has_depth else frame.colour)
    backdrop = Backdrop(ViewChecker().observe([view], None, False).images[0], kettle.radius, mesh, truth)
    right, turned = (Portrait(backdrop, mesh, each) for each in (truth, truth @ placed((0, 0, 0), yaw=40)))
    assert lead(right, turned) > 3
    assert (lead(turned, right), lead(right, right)) == (pytest.approx(-lead(right, turned)), 0)


def test_two_like_objects_that_touch_are_each_held_by_one_tracker(can):
    radius = can.mesh.extent[0] / 2
    bodies = [Body(can.mesh, placed((x, 0, 0)), object_id=number) for number, x in enumerate((-radius, radius), 1)]
    recording = on_the_table(*bodies, frames=6)
    trackers = MultiTracker([Tracker(can, recording.reference_pose(0, 1)) for _ in bodies])
    for frame in recording.frames():
        places = [
            each.pose[:3, 3] for each in trackers.track(frame.depth, frame.intrinsics) if each.state == "tracking"
        ]
        assert len(places) < 2 or np.linalg.norm(places[0] - places[1]) > 1.5 * radius
    assert len(places) == 2
