"""What `test_ros.py` runs, each in a process and a network of its own."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from ros_cell import OPTICAL, Cell, matrix_of, raise_loopback
from support import error_mm, two_kettles

import dotrack
from dotrack.app.ros.messages import header, kind, pose_stamped, transform
from dotrack.cameras.ros.library import Connection, message_type, quality
from dotrack.core.geometry.poses import inverse, make_pose
from dotrack.recordings.readers.ros_images import PAIRING_SECONDS
from dotrack.recordings.simulated.cell import on_a_wrist
from dotrack.recordings.simulated.scene import placed
from dotrack.recordings.simulated.sensor import Sensor

KETTLE, DEMO = dotrack.load_model("kettle"), dotrack.open_recording("demo")
DEPTH, COLOUR, POSE = "/cam/depth/image_raw", "/cam/color/image_raw", "geometry_msgs/PoseStamped"
NODE = "ros", "-m", "kettle", "--depth", DEPTH


def demo_cell():
    return Cell(list(DEMO.frames(10, count=6)))


def errors(cell, messages, recording=DEMO, world_from_camera=None, object_id=1):
    truths = (recording.reference_pose(cell.frame_of(each).number, object_id) for each in messages)
    moved = np.eye(4) if world_from_camera is None else world_from_camera
    return [error_mm(KETTLE, matrix_of(each.pose), moved @ truth) for each, truth in zip(messages, truths, strict=True)]


def statuses(messages):
    return {status.name: status for status in messages[-1].status} if messages else {}


def is_drawn_on(overlay, colour):
    return np.mean(np.reshape(overlay.data, colour.shape) == colour) > 0.7


def the_node_publishes_right_poses_through_restarts_of_the_camera():
    cell = demo_cell()
    poses, hats = cell.listen("/dotrack/kettle/pose", POSE), cell.listen("/dotrack/hat/pose", POSE)
    full = cell.listen("/dotrack/kettle/pose_with_covariance", "geometry_msgs/PoseWithCovarianceStamped")
    velocities = cell.listen("/dotrack/kettle/velocity", "geometry_msgs/TwistStamped")
    diagnostics = cell.listen("/diagnostics", "diagnostic_msgs/DiagnosticArray")
    markers, overlays = (
        cell.listen("/dotrack/markers", "visualization_msgs/MarkerArray"),
        cell.listen("/dotrack/overlay", "sensor_msgs/Image"),
    )
    with cell.running(*NODE, "-m", "hat", "--colour", COLOUR) as node:
        cell.start_camera(colour=COLOUR)
        assert max(errors(cell, cell.more(poses, 12))) < 3
        assert {each.header.frame_id for each in poses} == {OPTICAL}
        cell.until(lambda: hats and full and markers and overlays and "dotrack: kettle" in statuses(diagnostics))
        cell.until(lambda: statuses(diagnostics)["dotrack: kettle"].message == "tracking")  # a busy machine stalls
        assert 0 < np.linalg.eigvalsh(np.reshape(full[-1].pose.covariance, (6, 6))).min() < 1e-6
        assert (
            float({each.key: each.value for each in statuses(diagnostics)["dotrack: kettle"].values}["confidence"])
            > 0.9
        )
        cell.until(lambda: any(each.twist.linear.x for each in velocities))
        assert velocities[-1].header.frame_id == OPTICAL
        assert len(markers[-1].markers[0].points) > 300
        # Best effort loses up to half of the colour images here. Were they paired a frame off, none would be its own.
        assert sum(is_drawn_on(each, cell.frame_of(each).colour) for each in cell.more(overlays, 60)) >= 12
        cell.stop_camera()
        cell.until(lambda: statuses(diagnostics)["dotrack: kettle"].message == "no images")
        for change in ({"reliable": True, "encoding": "32FC1", "step": 2}, {"reliable": False}):
            cell.start_camera(**change)
            assert max(errors(cell, cell.more(poses))) < 4
            cell.wait(0.6)
        cell.frames = [DEMO.read(170)]  # the kettle is behind the board
        cell.until(lambda: statuses(diagnostics)["dotrack: kettle"].message == "lost")
        cell.wait(0.3)
        count = len(poses)
        cell.more(hats)
        assert len(poses) == count
    assert node.returncode == 0


def the_node_takes_namespaces_remapping_parameters_and_simulated_time():
    cell, world_from_camera = demo_cell(), placed((1, 2, 3), yaw=30, roll=70)
    with tempfile.NamedTemporaryFile(suffix=".txt") as file:
        np.savetxt(file.name, world_from_camera)
        arguments = "-r __ns:=/left -r __node:=eye -r depth:=/cam/depth/image_raw/compressedDepth -p models:=[kettle]"
        arguments += (
            f" -p depth:=depth -p camera_pose:={file.name} -p frame:=/base -p use_sim_time:=true -p smoothing:=0"
        )
        arguments += " -p intrinsics:=[570.0,570.0,319.5,239.5]"
        poses, diagnostics = (
            cell.listen("/left/eye/kettle/pose", POSE),
            cell.listen("/diagnostics", "diagnostic_msgs/DiagnosticArray"),
        )
        clock = cell.node.create_publisher(kind("rosgraph_msgs/Clock"), "/clock", quality(1))
        cell.before_frame = lambda *_: clock.publish(kind("rosgraph_msgs/Clock")(clock=header(42 * 10**9, "").stamp))
        with cell.running("ros", "--ros-args", *arguments.split()):
            cell.start_camera(f"{DEPTH}/compressedDepth", reliable=True, encoding="png")
            assert max(errors(cell, cell.more(poses), DEMO, world_from_camera)) < 3
            assert poses[-1].header.frame_id == "base"
            cell.until(lambda: sum(each.header.stamp.sec == 42 for each in diagnostics) > 1)


def an_object_is_restarted_from_a_pixel_a_pose_and_a_search():
    scene = two_kettles(frames=2)
    cell = Cell(list(scene.frames()))
    poses = cell.listen("/dotrack/kettle/pose", POSE)
    with cell.running(*NODE) as node:
        cell.start_camera()
        cell.more(poses)
        for object_id in (1, 2):
            column, row = cell.frames[0].intrinsics.project(
                (scene.reference_pose(0, object_id) @ (*KETTLE.centre, 1))[None, :3]
            )[0]
            cell.tell("/dotrack/kettle/set_pixel", kind("geometry_msgs/Point")(x=float(column), y=float(row)))
            cell.until(lambda: errors(cell, poses[-1:], scene, object_id=object_id)[0] < 3)  # noqa: B023
        cell.tell("/dotrack/kettle/set_pose", pose_stamped(header(0, OPTICAL), scene.reference_pose(0, 1)))
        cell.until(lambda: errors(cell, poses[-1:], scene)[0] < 3)
        cell.tell("/dotrack/kettle/set_pixel", kind("geometry_msgs/Point")(x=9000.0))
        cell.until(lambda: "kettle is not started anew" in node.log())
        assert max(errors(cell, cell.more(poses), scene)) < 3
        client = cell.node.create_client(trigger := message_type("std_srvs/srv/Trigger"), "/dotrack/kettle/search")
        cell.until(client.service_is_ready)
        cell.until((answer := client.call_async(trigger.Request())).done)
        assert answer.result().success
        cell.more(poses)


def on_colour_alone_the_node_waits_for_a_pose_and_follows_it():
    cell = Cell(list(DEMO.frames(10, count=2)))
    poses = cell.listen("/dotrack/kettle/pose", POSE)
    with cell.running(
        "ros", "-m", "kettle", "--no-depth", "--colour", COLOUR, "--intrinsics", "570,570,319.5,239.5"
    ) as node:
        cell.start_camera(colour=COLOUR)
        cell.until(lambda: "must be pointed out" in node.log())
        cell.tell("/dotrack/kettle/set_pose", pose_stamped(header(0, OPTICAL), DEMO.reference_pose(10, 1)))
        assert max(errors(cell, cell.more(poses))) < 15


def every_copy_gets_its_topic():
    scene = two_kettles(frames=2)
    cell = Cell(list(scene.frames()))
    both = [cell.listen(f"/dotrack/{name}/pose", POSE) for name in ("kettle", "kettle_2")]
    with cell.running(*NODE, "--instances", "all"):
        cell.start_camera()
        found = [[errors(cell, cell.more(poses, 1), scene, object_id=each)[0] < 3 for each in (1, 2)] for poses in both]
        assert sorted(found) == [[False, True], [True, False]]


def with_tf_a_wrist_camera_gives_poses_in_the_world_and_none_before_that_is_known():
    wrist = on_a_wrist(KETTLE.mesh, 0, Sensor(), frames=8)
    cell = Cell(list(wrist.frames(with_colour=False)))
    poses, links = cell.listen("/dotrack/kettle/pose", POSE), cell.listen("/tf", "tf2_msgs/TFMessage")
    robot = Connection("robot")  # on the camera's own node, its small messages would be lost among the images
    moving = robot.node.create_publisher(kind("tf2_msgs/TFMessage"), "/tf", quality(100))
    mount, hand_from_camera = (
        robot.node.create_publisher(kind("tf2_msgs/TFMessage"), "/tf_static", quality(1, latched=True)),
        placed((0, 0.05, 0.1), pitch=20),
    )
    mount.publish(transform(pose_stamped(header(0, "hand"), hand_from_camera), OPTICAL))

    def move_hand(stamp, index):
        base_from_hand = inverse(hand_from_camera @ wrist.reference_pose(index, 1))
        moving.publish(transform(pose_stamped(header(stamp, "base"), base_from_hand), "hand"))

    with cell.running(*NODE, "--frame", "base") as node:
        cell.start_camera(reliable=True)
        cell.until(lambda: f"tf has no transform from {OPTICAL} to base; it knows {OPTICAL}, hand" in node.log())
        assert not poses
        cell.before_frame = move_hand
        cell.more(poses)
        assert max(error_mm(KETTLE, matrix_of(each.pose), np.eye(4)) for each in cell.more(poses, 30)) < 3
        assert {each.header.frame_id for each in poses} == {"base"}
        assert ("base", "kettle") in {(each.header.frame_id, each.child_frame_id) for each in links}


def with_tf_the_first_pose_in_another_frame_restarts_an_object():
    scene, base_from_camera = two_kettles(frames=2), placed((1, 0, 2), yaw=40)
    cell, robot = Cell(list(scene.frames())), Connection("robot")
    poses, links = (
        cell.listen("/dotrack/kettle/pose", POSE),
        robot.node.create_publisher(kind("tf2_msgs/TFMessage"), "/tf", quality(100)),
    )
    cell.before_frame = lambda stamp, _: links.publish(
        transform(pose_stamped(header(stamp, "base"), base_from_camera), OPTICAL)
    )
    with cell.running(*NODE):
        cell.start_camera()
        other = 2 if errors(cell, cell.more(poses, 1), scene)[0] < 3 else 1
        cell.tell(
            "/dotrack/kettle/set_pose",
            pose_stamped(header(0, "base"), base_from_camera @ scene.reference_pose(0, other)),
        )
        cell.until(lambda: errors(cell, poses[-1:], scene, object_id=other)[0] < 3)


def with_tf_a_simulated_robot_among_others_has_its_own_tf_and_its_optical_frame():
    cell, robot, others = demo_cell(), Connection("robot"), []
    cell.frame_id, poses = "camera_link", cell.listen("/dotrack/kettle/pose", POSE)
    body_from_optical = make_pose([[0, 0, 1], [-1, 0, 0], [0, -1, 0]], (0, 0, 0))
    for namespace, x in (("/cam", 0.1), ("", 0.9)):
        links = ("base", "camera_link", placed((x, 0, 0))), ("camera_link", OPTICAL, body_from_optical)
        for parent, child, pose in links:
            topic = f"{namespace}/tf_static"
            others.append(robot.node.create_publisher(kind("tf2_msgs/TFMessage"), topic, quality(1, latched=True)))
            others[-1].publish(transform(pose_stamped(header(0, parent), pose), child))
    with cell.running(*NODE, "--frame", "base") as node:
        cell.start_camera()
        cell.more(poses, 30)
        assert max(errors(cell, cell.more(poses), DEMO, placed((0.1, 0, 0)) @ body_from_optical)) < 3
        assert f"{OPTICAL} is used instead" in node.log()


def topics_are_a_source_for_track_and_record():
    cell = demo_cell()
    cell.start_camera(reliable=True, colour=COLOUR)
    with tempfile.TemporaryDirectory() as folder:
        poses, take = Path(folder, "a.jsonl"), Path(folder, "take")
        for words in (("track", f"ros:{DEPTH}", "-m", "kettle", "-o", poses), ("record", f"ros:{DEPTH}", "-o", take)):
            with cell.running(*words, "--frames", 25) as process:
                cell.until(lambda: process.poll() is not None)
            assert process.returncode == 0
        last, frames = json.loads(poses.read_text().splitlines()[-1]), list(dotrack.open_recording(take).frames())

    def sent_at(time):
        (index,) = (index for stamp, index in cell.sent.items() if abs(stamp / 1e9 - time) < 1e-5)  # its own stamp
        return cell.frames[index]

    assert error_mm(KETTLE, np.array(last["pose"]), DEMO.reference_pose(sent_at(last["time"]).number, 1)) < 3
    assert all(np.array_equal(frame.depth, sent_at(frame.time).depth) for frame in frames)

    def has_colour_of_its_time(frame):
        """On a busy machine a colour image may be late or lost, and then a neighbour is taken."""
        near = (index for stamp, index in cell.sent.items() if abs(stamp / 1e9 - frame.time) <= PAIRING_SECONDS)
        return any(np.array_equal(frame.colour, cell.frames[index].colour) for index in near)

    assert sum(map(has_colour_of_its_time, frames)) >= 5


def a_wrong_topic_and_a_missing_camera_info_are_named():
    cell = demo_cell()
    cell.start_camera("/cam/range/image", info=False, colour=COLOUR)
    with (
        cell.running("track", "ros:/typo", "-m", "kettle") as wrong,
        cell.running("ros", "-m", "kettle", "--depth", "/cam/range/image") as node,
        cell.running("ros", "-m", "kettle", "--depth", COLOUR, "--ros-args", "-r", "__node:=other") as other,
    ):
        cell.until(lambda: wrong.poll() is not None)
        assert wrong.returncode == 2
        assert "nobody publishes images on it; the depth topics are /cam/range/image\n" in wrong.log()
        cell.until(lambda: "no CameraInfo with a calibration comes on /cam/range/camera_info" in node.log())
        cell.until(lambda: "rgb8, and not depth; the depth topics are /cam/range/image" in other.log())
        cell.start_camera("/cam/range/image")
        cell.more(cell.listen("/dotrack/kettle/pose", POSE))


if __name__ == "__main__":
    raise_loopback()
    globals()[sys.argv[1]]()
