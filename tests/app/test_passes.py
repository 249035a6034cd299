"""Tracking both ways, and corrections, against the simulator's poses."""

import av
import numpy as np
import pytest
from support import content, degrees_between, error_mm, on_the_table, read_rows, two_kettles

import dotrack
from dotrack.app.document.document import Document
from dotrack.app.document.review import doubtful, shortcomings
from dotrack.app.document.rows import TRACKING, UNCERTAIN
from dotrack.app.document.turning import likeliest_turn, turn_range, turns_of
from dotrack.app.runs.passes import Pass
from dotrack.app.runs.run import NotFoundError, Target, TrackingRun
from dotrack.core.errors import CancelledError
from dotrack.core.tracking.propose.searcher import Searcher
from dotrack.recordings.simulated.scene import Body, placed

KETTLE = "-m", "kettle", "--init", "reference:1"


def new_pass(recording, document, on_frame=lambda *_: None):
    return Pass(recording, document.begin("A pass"), TrackingRun(recording, (), with_colour=False), on_frame)


def pixel_of(model, pose, recording):
    return "{:.0f},{:.0f}".format(
        *recording.read(recording.numbers[0]).intrinsics.project((pose @ (*model.centre, 1))[None, :3])[0]
    )


@pytest.fixture
def lying(can, can_folder):
    """The recording, and its document after one pass."""
    recording = dotrack.open_recording(can_folder)
    document = Document.of(recording.numbers, {"can": Target(can)})
    new_pass(recording, document).whole(12, {"can": Target(can, "reference:1")})
    return recording, document


def test_what_is_found_only_going_backward_is_carried_forward_into_the_frames_that_were_lost(kettle, monkeypatch):
    recording, search = on_the_table(Body(kettle.mesh, placed((0, 0, 0)), object_id=1), frames=6), Searcher.search
    document, tracked = Document.of(recording.numbers, {"kettle": Target(kettle)}), []
    monkeypatch.setattr(Searcher, "search", lambda *given: search(*given) if len(tracked) >= 3 else ())
    new_pass(recording, document, lambda frame, _: tracked.append(frame)).whole(3, document.targets)
    assert [each.results["kettle"].state for each in tracked[:4]] == ["lost", "lost", "lost", "tracking"]
    assert (document.rows("kettle", field="state") == TRACKING).all()


def test_both_ways_writes_every_frame_in_order_as_one_track(run_cli, scene_folder, demo, kettle, tmp_path):
    code, output, _ = run_cli(
        "track", scene_folder, *KETTLE, "--start", 31, "--both-ways", "--video", tmp_path / "a.mp4"
    )
    rows = read_rows(output)
    assert (code, [row["frame"] for row in rows]) == (0, list(range(10, 40)))
    assert {(row["state"], row["track"]) for row in rows} == {("tracking", 1)}
    assert max(error_mm(kettle, np.array(row["pose"]), demo.reference_pose(row["frame"], 1)) for row in rows) < 3
    with av.open(tmp_path / "a.mp4") as video:
        assert len(list(video.decode(video=0))) == 30


def test_both_ways_keeps_the_stride_and_the_count_to_each_side(run_cli, scene_folder):
    output = run_cli("track", scene_folder, *KETTLE, "--start", 17, "--stride", 3, "--frames", 4, "--both-ways")[1]
    assert [row["frame"] for row in read_rows(output)] == [11, 14, 17, 20, 23, 26]


def test_a_camera_cannot_be_tracked_both_ways(realsense, refusal):
    assert "--both-ways is for recordings" in refusal("track", "realsense", "-m", "kettle", "--both-ways")


def test_a_gap_is_closed_from_its_far_end(kettle):
    """The click is on the table where the kettle will be, and holds until then. Only going back finds it before."""
    recording = on_the_table(Body(kettle.mesh, lambda time: placed((0.9 * time - 0.3, 0, 0)), object_id=1), frames=12)
    click = Target(kettle, pixel_of(kettle, recording.reference_pose(11, 1), recording))
    onward = TrackingRun(recording, [click], with_colour=False)
    assert onward.track(recording.read(0)).results["kettle"].state == "lost"
    document = Document.of(recording.numbers, {"kettle": click})
    new_pass(recording, document).whole(0, document.targets)
    rows = document.rows("kettle")
    assert (rows["state"] == TRACKING).all()
    assert max(error_mm(kettle, row["pose"], recording.reference_pose(int(row["number"]), 1)) for row in rows) < 3


@pytest.mark.parametrize("turn", [0, -1])
@pytest.mark.parametrize("by_click", [False, True])
def test_a_search_or_a_click_keeps_the_turn_of_its_neighbours(lying, can, turn, by_click):
    recording, document = lying
    turn_range(document.begin("Turn"), "can", range(24), turns_of(can)[turn].motion @ turns_of(can)[40].motion)
    before = document.rows("can")
    target = Target(can, pixel_of(can, before["pose"][9], recording)) if by_click else Target(can)
    assert new_pass(recording, document).correction("can", 9, target).stop == 24
    after = document.rows("can")
    assert after["track"][-1] != before["track"][-1]
    assert degrees_between(after["pose"], before["pose"]).max() < 8


def test_a_correction_ends_at_the_next_and_outlasts_a_whole_pass(lying, can):
    recording, document = lying
    flipped = document.rows("can")["pose"] @ turns_of(can)[0].motion
    new_pass(recording, document).correction("can", 16, Target(can))
    kept = document.rows("can", 16)
    assert new_pass(recording, document).correction("can", 6, Target(can, pose=flipped[6])) == range(6, 16)
    assert document.rows("can", 16).tobytes() == kept.tobytes()
    assert doubtful(document.rows("can")).tolist() == [6, 16]
    assert shortcomings(document) == ["can is flipped at frame 106, 116."]

    new_pass(recording, document).whole(20)
    rows = document.rows("can")
    assert np.flatnonzero(rows["is_correction"]).tolist() == [6, 16]
    assert degrees_between(rows["pose"][:16], flipped[:16]).max() < 8, "the first correction reaches back"
    assert doubtful(rows).tolist() == [16]
    turns = turns_of(can)
    turn_range(document.begin("Turn"), "can", range(16), turns[likeliest_turn(turns, rows, range(16))].motion)
    assert not len(doubtful(document.rows("can")))


def test_tracking_again_keeps_a_turn_to_its_range_and_turning_back_leaves_no_correction(lying, can):
    recording, document = lying
    motion = turns_of(can)[0].motion
    turn_range(document.begin("Turn"), "can", range(8, 14), motion)
    turned = document.rows("can")["pose"]
    new_pass(recording, document).whole(10)
    assert degrees_between(document.rows("can")["pose"], turned).max() < 8
    turn_range(document.begin("Turn"), "can", range(8, 14), np.linalg.inv(motion))
    assert not document.rows("can")["is_correction"].any()


@pytest.mark.parametrize("turn", [0, -1])
def test_tracking_again_keeps_the_turn_of_poses_that_are_only_uncertain(lying, can, turn):
    recording, document = lying
    rows = document.rows("can")
    rows["pose"], rows["state"] = rows["pose"] @ turns_of(can)[turn].motion @ turns_of(can)[40].motion, UNCERTAIN
    document.begin("Load").write("can", 0, rows)
    new_pass(recording, document).whole(0)
    assert degrees_between(document.rows("can")["pose"], rows["pose"]).max() < 8


def test_every_turn_leaves_the_shape_in_place(can):
    turns = turns_of(can)
    assert turns[0].words.startswith("180° about")
    for turn in turns:
        moved = can.mesh.vertices @ turn.motion[:3, :3].T + turn.motion[:3, 3]
        np.testing.assert_allclose(
            [moved.min(0), moved.max(0)], [can.mesh.vertices.min(0), can.mesh.vertices.max(0)], atol=0.003
        )


def test_a_click_that_misses_changes_nothing(lying, can):
    recording, document = lying
    before, _ = content(document), document.take_new_edits()
    with pytest.raises(NotFoundError, match="as they were"):
        new_pass(recording, document).correction("can", 5, Target(can, "560,420"))
    assert content(document) == before
    assert not document.take_new_edits()


def test_a_search_leaves_a_twin_its_object_and_a_click_may_take_it(kettle):
    recording = two_kettles(frames=3)
    truths = [recording.reference_pose(0, each) for each in (1, 2)]
    for held, other in (truths, truths[::-1]):
        document = Document.of(recording.numbers, {"one": Target(kettle), "two": Target(kettle)})
        new_pass(recording, document).correction("one", 0, Target(kettle, pose=held))
        new_pass(recording, document).correction("two", 0, Target(kettle))
        assert error_mm(kettle, document.result("two", 2).pose, other) < 3
    new_pass(recording, document).correction("two", 0, Target(kettle, pixel_of(kettle, held, recording)))
    assert error_mm(kettle, document.result("two", 2).pose, held) < 3


def test_a_pass_stops_when_another_edit_begins_and_can_be_undone(lying):
    recording, document = lying
    before, version, _ = content(document), document.version, document.take_new_edits()
    with pytest.raises(CancelledError):
        new_pass(recording, document, lambda _, done: done > 0.3 and document.begin("Another")).whole(3)
    (edit,) = document.take_new_edits()
    stopped = content(document)
    assert stopped != before
    edit.swap()
    assert (content(document), document.version) == (before, version)
    edit.swap()
    assert content(document) == stopped
