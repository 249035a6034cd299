"""An object that stands on something most likely keeps that side down."""

from dataclasses import replace

import numpy as np
import pytest
from support import on_the_table, play, seen

from dotrack import Tracker
from dotrack.core.tracking.scene.static import Snapshot
from dotrack.core.tracking.scene.support_face import OTHER_FACE, Floors
from dotrack.recordings.simulated.demo import room
from dotrack.recordings.simulated.scene import Body, SimulatedRecording, looking_at, placed


@pytest.fixture
def tin(can):
    """A shape with flat ends that are not known to be alike."""
    symmetry = can.parts.symmetry._replace(turns=np.eye(4)[None], spins=np.zeros((0, 6)))
    return replace(can, parts=can.parts._replace(symmetry=symmetry))


def standing(model, lift=0.0, **turn):
    """In the world, with its lowest point so many metres above the table."""
    pose = placed((0, 0, 0), **turn)
    pose[2, 3] = lift - (model.mesh.vertices @ pose[2, :3]).min()
    return pose


def against(model, before, after):
    """The camera has moved and rolled in between."""
    snapshot = Snapshot(model.parts, *seen(model, on_the_table(Body(model.mesh, before, object_id=1))))
    camera = placed((0, 0, 0), yaw=70) @ looking_at((0, 0, 0.05), (0.4, -0.3, 0.6))
    later = SimulatedRecording("Later", [*room(), Body(model.mesh, after, object_id=1)], camera, 1)
    image, pose = seen(model, later)
    return snapshot.against_support_face(Floors(model.parts, image), pose)


def test_only_another_side_down_counts_against_a_pose(tin):
    assert against(tin, standing(tin), standing(tin, yaw=130)) == 0
    assert against(tin, standing(tin), standing(tin, roll=180)) == OTHER_FACE


@pytest.mark.parametrize("held", [{"lift": 0.1, "roll": 90}, {"roll": 40}])
def test_what_a_hand_holds_up_or_on_an_edge_does_not_stand(can, held):
    assert against(can, standing(can), standing(can, **held)) == 0
    assert against(can, standing(can, **held), standing(can)) == 0


def test_a_symmetric_object_may_roll_and_swap_its_ends(can):
    lying = standing(can, roll=90)
    assert against(can, lying, lying @ placed((0, 0, 0), yaw=100)) == 0
    assert against(can, standing(can), standing(can, roll=180)) == 0
    assert against(can, standing(can), lying) == OTHER_FACE


def test_a_jump_replaces_the_snapshot_once_it_is_sure(can):
    upright, lying = (on_the_table(Body(can.mesh, standing(can, roll=roll), object_id=1)) for roll in (0, 90))
    tracker = Tracker(can, upright.reference_pose(0, 1))
    for _ in range(8):
        play(tracker, upright)
    assert [play(tracker, lying)[0].state for _ in range(20)][-1] == "tracking"
    (snapshot,) = tracker._object.memory.snapshots
    views = (seen(can, each) for each in (lying, upright))
    assert [snapshot.against_support_face(Floors(can.parts, image), pose) for image, pose in views] == [0, OTHER_FACE]
