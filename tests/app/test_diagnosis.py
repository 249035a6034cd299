"""A run that goes wrong ends with its likeliest cause."""

import re
from dataclasses import replace

import numpy as np
import pytest
from support import on_the_table, silhouette, write_folder

import dotrack
from dotrack.recordings.simulated.scene import Body, placed


def messages_of(run_cli, tmp_path, model, depths, camera):
    dotrack.save_model(model, tmp_path / "thing.dotrack")
    code, _, messages = run_cli(
        "track", write_folder(tmp_path / "take", depths, camera), "-m", tmp_path / "thing.dotrack"
    )
    assert code == 0
    return messages


@pytest.mark.parametrize(("steps", "unit"), [(4, "0.00025"), (5, "0.0002"), (10, "0.0001")])
def test_depth_in_other_units(run_cli, tmp_path, kettle, clip, steps, unit):
    messages = messages_of(run_cli, tmp_path, kettle, [clip[0].depth * np.uint16(steps)], clip[0].intrinsics)
    assert f"With --depth-scale {unit} it fits" in messages
    assert re.search(r"The model is \d+ x \d+ x \d+ mm.*median depth of [\d.]+ m", messages)


@pytest.mark.parametrize("too_large", [10, 1.7, 1.15, 0.87, 0.1])
def test_a_mesh_of_the_wrong_size_is_told_the_right_one(run_cli, tmp_path, kettle, clip, too_large):
    depths = [frame.depth for frame in clip[:2]]
    messages = messages_of(run_cli, tmp_path, kettle.resized(too_large), depths, clip[0].intrinsics)
    told = re.search(r"(?:than its mesh:|as about) (\d+) x", messages)
    assert int(told[1]) == pytest.approx(1000 * kettle.mesh.extent[0], rel=0.04)


def test_a_right_run_gets_no_finding(run_cli, tmp_path, kettle, clip):
    assert "warning" not in messages_of(run_cli, tmp_path, kettle, [each.depth for each in clip], clip[0].intrinsics)


def test_an_absent_object_and_an_empty_image_are_not_blamed_on_the_units(kettle):
    frame = on_the_table().read(0)
    assert "Nothing in view is like it" in dotrack.diagnose(kettle, frame.depth, frame.intrinsics)
    assert "no measured pixel" in dotrack.diagnose(kettle, 0 * frame.depth, frame.intrinsics.matrix)


def test_the_library_checks_the_size_at_a_pose(kettle, clip, demo):
    given, pose = (clip[0].depth, clip[0].intrinsics), demo.reference_pose(10, 1)
    assert dotrack.diagnose(kettle, *given, pose=pose) is None
    assert "smaller than its mesh" in dotrack.diagnose(kettle.resized(1.15), *given, pose=pose)


@pytest.mark.parametrize("ratio", [0.5, 1.5])
def test_a_wrong_focal_length_is_named_with_the_right_one(kettle, ratio):
    frame = on_the_table(Body(kettle.mesh, placed((0, 0, 0), yaw=30))).read(0)
    wrong = replace(frame.intrinsics, fx=ratio * frame.intrinsics.fx, fy=ratio * frame.intrinsics.fy)
    stated = re.search(r"focal length of about (\d+)", dotrack.diagnose(kettle, frame.depth, wrong))
    assert int(stated[1]) == pytest.approx(frame.intrinsics.fx, rel=0.1)


def test_the_best_candidate_is_shown_with_what_speaks_against_it(kettle):
    recording = on_the_table(Body(kettle.mesh, placed((0.1, 0, 0), yaw=25), (30, 30, 35), 1))
    frame = recording.read(0)
    mask = silhouette(kettle, recording.reference_pose(0, 1), frame)
    words = dotrack.diagnose(kettle, frame.depth * ~mask, frame.intrinsics, colour=frame.colour)
    column, row = map(int, re.search(r"pixel (\d+),(\d+)", words).groups())
    assert (mask[row, column], "the depth has holes" in words, "behind other" in words) == (True, True, False)
