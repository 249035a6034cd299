"""Several cameras, cameras whose pose comes and goes, and bodies of several links."""

import functools

import numpy as np
import pytest
from support import error_mm

from dotrack import InputError, InstanceTracker, MultiTracker, Tracker, View
from dotrack.core.compiled import dispatcher_of
from dotrack.core.geometry import solids
from dotrack.core.geometry.poses import inverse, make_pose
from dotrack.core.tracking import body as bodies
from dotrack.core.tracking.colour_model import NO_COLOURS
from dotrack.core.tracking.evaluate import Proposal, _evaluate, evaluate
from dotrack.core.tracking.observation import ViewChecker
from dotrack.core.tracking.propose.executor import wait_for_searches
from dotrack.core.tracking.refine.refinement import SOLVE
from dotrack.core.tracking.terms.term import sights_of
from dotrack.recordings.simulated import shapes
from dotrack.recordings.simulated.scene import Body, SimulatedRecording, looking_at, placed

EYES = (0, -0.7, 0.5), (0.6, 0.3, 0.6), (-0.5, 0.2, 0.7)
FLOOR, FRAMES = Body(solids.box(4.0, 4.0, 0.02), placed((0, 0, -0.02)), (150, 150, 145)), 12


def path(time):
    return placed((0.3 * time, 0, 0), yaw=30 + 60 * time)


def filmed(things, camera, frames=1):
    """A `View` for each frame."""
    camera_from_world = looking_at((0, 0, 0.08), EYES[camera])
    frames = SimulatedRecording("Cell", [FLOOR, *things], camera_from_world, frames, seed=camera).frames()
    return [View(each.depth, each.intrinsics, None, each.colour, inverse(camera_from_world)) for each in frames]


@functools.cache
def cell(camera):
    return filmed([Body(shapes.kettle(), path, (60, 110, 220))], camera, FRAMES)


def blind(view):
    return view._replace(depth=0 * view.depth, colour=None)


def assert_one_right_track(model, results, first=0):
    assert {(each.state, each.track) for each in results} == {("tracking", 1)}
    assert max(error_mm(model, each.pose, path(n / 30)) for n, each in enumerate(results, first)) < 2


@pytest.mark.parametrize("cameras", [1, 2, 3])
def test_any_number_of_views_give_the_pose_in_the_world_from_one_compiled_kernel(kettle, cameras):
    tracker = Tracker(kettle)
    assert_one_right_track(
        kettle, [tracker.track_views(views) for views in zip(*map(cell, range(cameras)), strict=True)]
    )
    assert len(dispatcher_of(_evaluate).signatures) == 1


def test_each_camera_in_turn_may_be_blind_and_the_track_goes_on(kettle):
    tracker, results = Tracker(kettle), []
    for number, (one, other) in enumerate(zip(cell(0), cell(1), strict=True)):
        views = [blind(one), other] if number < 4 else [one, blind(other)] if number < 8 else [other]
        results.append(tracker.track_views(views, number / 30))
    assert_one_right_track(kettle, results)


def test_a_first_pose_is_in_the_first_cameras_frame(kettle):
    tracker = Tracker(kettle, inverse(cell(1)[0].camera_pose) @ path(0), live=True)
    assert_one_right_track(kettle, [tracker.track_views([cell(1)[0], cell(0)[0]])])


def test_a_live_search_is_of_all_views_and_its_result_outlasts_a_change_of_camera(kettle):
    tracker = Tracker(kettle, live=True)
    assert tracker.track_views([blind(cell(0)[0]), cell(1)[0]]).state == "lost"
    wait_for_searches()
    assert_one_right_track(kettle, [tracker.track_views([cell(2)[1]])], first=1)


def test_a_second_camera_narrows_the_covariance(kettle):
    one, two = (
        Tracker(kettle, with_covariance=True).track_views([cell(camera)[0] for camera in range(count)])
        for count in (1, 2)
    )
    assert np.linalg.det(two.covariance[3:, 3:]) < np.linalg.det(one.covariance[3:, 3:]) / 2


def test_a_pose_that_another_camera_sees_through_is_not_trusted(kettle):
    assert Tracker(kettle).track_views([cell(0)[0], filmed([], 1)[0]]).state != "tracking"


def test_a_view_may_have_colour_alone_in_a_size_of_its_own(kettle):
    tracker, results = Tracker(kettle), []
    for one, other in zip(cell(0), cell(1), strict=True):
        half = np.diag([0.5, 0.5, 1]) @ other.intrinsics.matrix
        results.append(tracker.track_views([one, View(None, half, None, other.colour[::2, ::2], other.camera_pose)]))
    assert_one_right_track(kettle, results)


def test_with_no_view_nothing_is_trusted_and_either_image_takes_the_object_up_again(kettle):
    tracker, view = Tracker(kettle), cell(0)[0]
    frames = [], [view], [], [view._replace(depth=None)], [view]
    states = [tracker.track_views(views).state == "tracking" for views in frames]
    assert states == [False, True, False, True, True]


def test_copies_and_other_objects_are_found_in_whichever_view_shows_them(kettle, hat):
    places = placed((-0.2, 0, 0), yaw=30), placed((0.2, 0.1, 0), yaw=160), placed((0, -0.25, 0))
    things = [Body(model.mesh, place) for model, place in zip((kettle, kettle, hat), places, strict=True)]
    views = [blind(filmed(things, 0)[0]), filmed(things, 1)[0], filmed(things, 2)[0]]
    *copies, other = MultiTracker([InstanceTracker(kettle), Tracker(hat)]).track_views(views)
    copies.sort(key=lambda each: each.pose[0, 3])
    errors = map(error_mm, (kettle, kettle, hat), [each.pose for each in (*copies, other)], places)
    assert (len(copies), max(errors) < 2) == (2, True)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"camera_pose": None}, r"views\[1\]: each of several views needs its camera_pose"),
        ({"depth": None, "colour": None}, r"views\[1\]: depth and colour are both None"),
        ({"depth": None, "colour": np.zeros((4, 4), np.uint8)}, r"\(height, width, 3\)"),
        ({"camera_pose": 2 * np.eye(4)}, r"views\[1\]: the pose is not rigid"),
    ],
)
def test_a_bad_view_is_named(kettle, change, cause):
    with pytest.raises(InputError, match=cause):
        Tracker(kettle).track_views([cell(0)[0], cell(1)[0]._replace(**change)])


def test_one_view_must_be_in_a_list(kettle):
    with pytest.raises(InputError, match="a list of `View`s"):
        Tracker(kettle).track_views(cell(0)[0])


@pytest.mark.parametrize("unknown", [range(3), range(4, 8)], ids=["at first", "midway"])
def test_the_track_goes_on_when_the_cameras_pose_becomes_known(kettle, unknown):
    tracker, results = Tracker(kettle), []
    for number in range(FRAMES):
        view = cell(int(number >= 10))[number]  # once its pose is known, the camera may jump
        camera_pose = None if number in unknown else view.camera_pose
        results.append(tracker.track(view.depth, view.intrinsics, camera_pose=camera_pose).moved(view.camera_pose))
    assert_one_right_track(kettle, results)


def test_a_second_link_fixes_what_the_root_leaves_free(can, hat):
    """A plain can may spin about its axis, unless something is fixed beside it."""
    poses = placed((-0.08, 0, 0)), placed((0.12, 0.03, 0), yaw=40)
    (view,) = filmed([Body(can.mesh, poses[0]), Body(hat.mesh, poses[1])], 0)
    root, link = (pose @ make_pose(np.eye(3), model.centre) for pose, model in zip(poses, (can, hat), strict=True))
    images = ViewChecker().observe([view], None, False).images
    links = bodies.Link(can.parts, np.eye(4)), bodies.Link(hat.parts, inverse(root) @ link)

    def degrees_left(body):
        start = root @ placed((0.002, 0, 0), yaw=2)
        (refined,) = evaluate(sights_of(body, [NO_COLOURS] * len(body.links), images), Proposal(start[None], SOLVE))
        assert np.linalg.norm(refined.pose[:3, 3] - root[:3, 3]) < 0.001
        return abs(np.degrees(np.arctan2(refined.pose[1, 0], refined.pose[0, 0])))

    assert degrees_left(bodies.Body(links)) < 0.3 < 1.8 < degrees_left(bodies.Body(links[:1]))


def test_a_click_outside_a_view_with_no_depth_is_refused(kettle):
    view = cell(0)[0]._replace(
        depth=None, colour=np.random.default_rng(0).integers(256, size=(48, 64, 3), dtype=np.uint8)
    )
    with pytest.raises(InputError, match="outside the 64 x 48 image"):
        Tracker(kettle, pixel=(320, 240)).track_views([view, cell(1)[0]])
