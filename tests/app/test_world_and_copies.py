"""`track` with --camera-pose, --frame, --covariance, --velocity and --instances."""

import csv
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore
from support import error_mm, read_rows, two_kettles, write_bop

from dotrack import InputError, open_recording
from dotrack.app.document.loading import load_poses
from dotrack.app.runs.run import Target, TrackingRun
from dotrack.core.geometry.poses import inverse
from dotrack.recordings.simulated import cell
from dotrack.recordings.simulated.scene import placed
from dotrack.recordings.simulated.sensor import Sensor
from dotrack.recordings.transforms import NoTransformError, TransformTree
from dotrack.recordings.writers.base import position_and_quaternion

TYPES, SECOND = get_typestore(Stores.ROS2_HUMBLE), 10**9


def make(name, *fields):
    return TYPES.types[name.replace("/", "/msg/")](*fields)


def header(time, frame):
    return make("std_msgs/Header", make("builtin_interfaces/Time", *divmod(time, SECOND)), frame)


def tf(time, parent, child, pose):
    numbers = position_and_quaternion(pose)
    transform = make(
        "geometry_msgs/Transform",
        make("geometry_msgs/Vector3", *numbers[:3]),
        make("geometry_msgs/Quaternion", *numbers[3:]),
    )
    return make("tf2_msgs/TFMessage", [make("geometry_msgs/TransformStamped", header(time, parent), child, transform)])


@pytest.fixture(scope="module")
def wrist_bag(tmp_path_factory, kettle):
    """Six frames. tf begins with the second, and the kettle is at the base's origin."""
    recording, mount, path = (
        cell.on_a_wrist(kettle.mesh, 0, Sensor(), 6),
        placed((0, 0.1, 0), pitch=30),
        tmp_path_factory.mktemp("wrist") / "bag",
    )
    messages = [("/tf_static", 0, tf(0, "hand", "optical", mount))]
    for frame in recording.frames(with_colour=False):
        time = 5 * SECOND + frame.number * SECOND // 10
        head, region = header(time, "optical"), make("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False)
        lens = np.zeros(0), frame.intrinsics.matrix.ravel(), np.eye(3).ravel(), np.zeros(12)
        messages.append(
            ("/depth/camera_info", time, make("sensor_msgs/CameraInfo", head, 480, 640, "", *lens, 0, 0, region))
        )
        messages.append(
            (
                "/depth/image",
                time,
                make("sensor_msgs/Image", head, 480, 640, "16UC1", 0, 1280, frame.depth.view("u1").ravel()),
            )
        )
        hand = inverse(mount @ recording.reference_pose(frame.number, 1))
        messages += [("/tf", time, tf(time, "base", "hand", hand))] * (frame.number > 0)
    with Writer(path, version=8) as writer:
        kinds = {topic: message.__msgtype__ for topic, _, message in messages}
        connections = {topic: writer.add_connection(topic, kind, typestore=TYPES) for topic, kind in kinds.items()}
        for topic, time, message in messages:
            writer.write(connections[topic], time, TYPES.serialize_cdr(message, kinds[topic]))
    return path


@pytest.fixture(scope="module")
def belt(tmp_path_factory, kettle):
    recording = cell.conveyor(kettle.mesh, 1, Sensor(), count=2, frames=30)
    return recording, write_bop(tmp_path_factory.mktemp("belt") / "000001", recording, range(30))


def test_tf_is_interpolated_along_a_chain_and_never_extrapolated():
    tree = TransformTree(kept_seconds=10)
    tree.add(tf(0, "/base", "table", placed((0, 0, 1))), "/tf_static")
    for second, yaw in ((20, 0), (21, 80), (25, 80)):
        tree.add(tf(second * SECOND, "base", "hand", placed((yaw / 80, 0, 0), yaw=yaw)), "/tf")
    np.testing.assert_allclose(tree.between("table", "/hand", 20_250_000_000), placed((0.25, 0, -1), yaw=20), atol=1e-9)
    for second in (19, 23, 26):
        with pytest.raises(NoTransformError, match="where hand was in base"):
            tree.between("table", "hand", second * SECOND)
    for second in (22, 23):  # a simulation starts over
        tree.add(tf(second * SECOND, "base", "hand", np.eye(4)), "/tf")
    np.testing.assert_allclose(tree.between("base", "hand"), np.eye(4))


def test_a_frame_that_changes_its_parent_keeps_its_past():
    tree = TransformTree()
    tree.add(tf(0, "base", "hand", placed((0, 0, 1))), "/tf_static")
    for tenth, parent in ((13, "hand"), (10, "base"), (11, "base"), (12, "hand")):
        tree.add(tf(tenth * SECOND // 10, parent, "camera", placed((tenth, 0, 0))), "/tf")
    places = [tree.between("base", "camera", each * SECOND // 100)[:3, 3] for each in (105, 115, 125)]
    np.testing.assert_allclose(places, [(10.5, 0, 0), (11, 0, 0), (12.5, 0, 1)])


@pytest.mark.parametrize(
    ("camera", "namespaces", "x"),
    [
        ("/a/depth", ["/a", "/b"], 0),
        ("/b/eye/depth", ["/b", "/a", ""], 0),
        ("/ab/depth", ["/a", ""], 1),
        ("/eye/depth", ["/a"], 0),
        ("/eye/depth", ["/a", "/b"], None),
    ],
)
def test_a_camera_has_its_own_robots_tf(camera, namespaces, x):
    tree = TransformTree(camera)
    for index, namespace in enumerate(namespaces):
        tree.add(tf(0, "base", "optical", placed((index, 0, 0))), f"{namespace}/tf_static")
        tree.add(tf(SECOND, "map", "base", placed((0, index, 0))), f"{namespace}/tf")
    if x is None:
        with pytest.raises(NoTransformError, match="optical is on /a/tf, /b/tf"):
            tree.between("map", "optical", SECOND)
    else:
        assert tree.between("map", "optical", SECOND)[:2, 3].tolist() == [x, x]


@pytest.mark.parametrize("name", ["a.csv", "a.jsonl", "a.tum", "a.db3", "a.mcap", "a/"])
def test_poses_in_a_world_load_back_in_the_cameras_frame_or_not_at_all(run_cli, wrist_bag, kettle, tmp_path, name):
    def loaded(path, *more):
        assert run_cli("track", wrist_bag, "-m", "kettle", "--start", 1, "-o", f"{tmp_path}/{path}", *more)[0] == 0
        with open_recording(wrist_bag) as bag:
            return load_poses(tmp_path / path, bag, {"kettle": Target(kettle)}, lambda _: None)["kettle"].rows[1:]

    plain, moved = loaded(f"plain {name}"), loaded(f"moved {name}", "--frame", "/base")
    assert error_mm(kettle, moved["pose"][-1], plain["pose"][-1]) < 2
    assert moved["nanoseconds"].tolist() == [5 * SECOND + each * SECOND // 10 for each in range(1, 6)]
    np.savetxt(tmp_path / "camera.txt", placed((1, 2, 3)))
    with pytest.raises(InputError, match="in the frame cell, and the recording does not say"):
        loaded(name, "--camera-pose", tmp_path / "camera.txt", "--frame", "/cell")


def test_single_shots_are_searched_at_once_and_a_restart_gives_no_number_twice(kettle):
    scenes = [two_kettles(placed((x, -0.1, 0)), frames=3) for x in (-0.3, -0.05)]
    scenes[0].live = True
    run, numbers = TrackingRun(scenes[0], [Target(kettle, instances=None)], live=True), []
    for shot, scene in enumerate([*scenes, scenes[0]]):
        for name in run.targets if shot == 2 else ():
            run.put(name, Target(kettle, instances=None))
        results = run.track(replace(scene.read(0), number=shot, time=2.0 * shot)).results.values()
        held = [each for each in results if each.state == "tracking"]
        assert min(error_mm(kettle, each.pose, scene.reference_pose(0, 1)) for each in held) < 3
        numbers.append({each.track for each in held})
    assert not numbers[2] & (numbers[0] | numbers[1])


@pytest.mark.parametrize("more", [(), ("--both-ways", "--start", 3)])
def test_a_bags_tf_gives_poses_in_the_world_and_none_where_it_is_not_known(run_cli, wrist_bag, kettle, more):
    code, output, messages = run_cli("track", wrist_bag, "-m", "kettle", "--frame", "base", *more)
    rows = read_rows(output)
    assert (code, [row["frame"] for row in rows]) == (0, [1, 2, 3, 4, 5])
    assert max(error_mm(kettle, np.array(row["pose"]), np.eye(4)) for row in rows) < 3
    assert len({row["track"] for row in rows}) == 1
    assert "where hand was in base" in messages
    assert "1 frames are left out" in messages


def test_what_cannot_be_had_is_named(refusal, wrist_bag, scene_folder, tmp_path):
    assert "no transform from optical to map; it knows base, hand, optical" in refusal(
        "track", wrist_bag, "-m", "kettle", "--frame", "map"
    )
    kettle = "track", scene_folder, "-m", "kettle"
    assert "camera's frame" in refusal("track", wrist_bag, "-m", "kettle", "--frame", "base", "--format", "bop")
    assert "has no tf" in refusal(*kettle, "--frame", "map")
    assert "a number from 1 on, or all" in refusal(*kettle, "--instances", "0")
    assert "no room for a covariance" in refusal(*kettle, "--covariance", "-o", tmp_path / "a.tum")
    assert "no room for a velocity" in refusal(*kettle, "--velocity", "-o", tmp_path / "a.tum")
    assert "keeps no velocity" in refusal(*kettle, "--velocity", "--both-ways")


def test_the_velocity_goes_by_the_recordings_times_and_is_in_the_poses_frame(run_cli, belt, kettle, tmp_path):
    recording, folder = belt
    np.savetxt(tmp_path / "camera.txt", world := placed((1, 2, 3), yaw=90))
    words = "track", folder, "-m", "kettle", "--init", "reference:1", "--stride", 2, "--frames", 5, "--velocity"
    words += "--camera-pose", tmp_path / "camera.txt"
    row = read_rows(run_cli(*words)[1])[-1]
    before, after = (world @ recording.reference_pose(row["frame"] + step, 1) for step in (-1, 0))
    np.testing.assert_allclose(row["velocity"][:3], 30 * (after - before)[:3, 3], atol=0.03)
    *_, line = csv.DictReader(run_cli(*words, "--format", "csv")[1].splitlines())
    assert [list(line)[-1], list(row)[-1]] == ["velocity"] * 2
    assert list(map(float, line["velocity"].split())) == row["velocity"]


def test_a_fixed_camera_moves_the_poses_and_their_covariance(run_cli, scene_folder, tmp_path):
    np.savetxt(tmp_path / "camera.txt", world := placed((1, 2, 3), yaw=90))
    words = "track", scene_folder, "-m", "kettle", "--init", "reference:1", "--frames", 1, "--covariance"
    (plain,), (moved,) = (
        read_rows(run_cli(*words, *more)[1]) for more in ((), ("--camera-pose", tmp_path / "camera.txt"))
    )
    np.testing.assert_allclose(moved["pose"], world @ plain["pose"], atol=1e-8)
    np.testing.assert_allclose(
        np.diag(moved["covariance"]), np.diag(plain["covariance"])[[1, 0, 2, 4, 3, 5]], rtol=1e-6
    )
    (row,) = csv.DictReader(run_cli(*words, "--format", "csv")[1].splitlines())
    np.testing.assert_array_equal(np.array(row["covariance"].split(), float), np.ravel(plain["covariance"]))


@pytest.mark.parametrize("more", [(), ("--both-ways", "--start", 15)])
def test_each_copy_has_a_name_and_a_number_of_its_own(run_cli, belt, kettle, more):
    recording, folder = belt
    seen = defaultdict(set)
    for row in read_rows(run_cli("track", folder, "-m", "kettle", "--instances", "all", "--no-colour", *more)[1]):
        if row["state"] == "tracking":
            (part,) = (
                key
                for key, truth in recording.reference_poses(row["frame"]).items()
                if error_mm(kettle, np.array(row["pose"]), truth) < 200 * kettle.radius
            )
            seen[part].add((row["object"], row["track"]))
    ((first, one),), ((second, other),) = seen[1], seen[2]
    assert {first, second} == {"kettle", "kettle#2"}
    assert one != other


@pytest.mark.parametrize(
    ("name", "made"),
    [("a.tum", "a.kettle#2.tum"), ("a/", "a/kettle#2"), ("a.bop.csv", "a.bop.csv"), ("a.db3", "a.db3")],
)
def test_every_format_takes_a_copy_that_turns_up_late(run_cli, belt, tmp_path, name, made):
    words = "--instances", 2, "--frames", 14, "--no-colour", "-o", f"{tmp_path}/{name}"
    code, _, messages = run_cli("track", belt[1], "-m", "kettle", *words)
    assert (code, "kettle#2" in messages, (tmp_path / made).exists()) == (0, True, True)
