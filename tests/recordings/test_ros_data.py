"""Bags as drivers, simulators and `ros2 bag record -a` write them."""

import json
import shutil
from contextlib import closing
from decimal import Decimal

import cv2
import numpy as np
import pytest
from containers import START, BagWriter

from dotrack import Intrinsics, Lens, open_recording
from dotrack.app.document.document import Document
from dotrack.app.document.loading import load_poses
from dotrack.app.results.exports import export_poses
from dotrack.app.runs.run import Target, subjects_of
from dotrack.models.library import BUNDLED
from dotrack.recordings.readers.bag import Bag
from dotrack.recordings.transforms import nanoseconds_of

CAMERA = Intrinsics(570, 570, 319.5, 239.5)
WALL, ORANGE = np.full((480, 640), 1000, np.uint16), np.full((480, 640, 3), (200, 120, 40), np.uint8)
OPTICAL = -0.5, 0.5, -0.5, 0.5


def mosaic(rgb, pattern):
    raw = np.empty(rgb.shape[:2], rgb.dtype)
    for (row, column), letter in zip(np.ndindex(2, 2), pattern, strict=True):
        raw[row::2, column::2] = rgb[row::2, column::2, "rgb".index(letter)]
    return raw


def semi_planar(rgb, order):
    planes = cv2.cvtColor(rgb, cv2.COLOR_RGB2YUV_I420)
    return np.vstack([planes[:480], planes[480:].reshape(2, -1)[::order].T.reshape(240, 640)])


def first_frame(path):
    with open_recording(path) as recording:
        return recording.read(0)


@pytest.mark.parametrize(
    ("encoding", "pixels"),
    [
        *((f"bayer_{each}8", mosaic(ORANGE, each)) for each in ("rggb", "bggr", "gbrg", "grbg")),
        ("bayer_rggb16", mosaic(ORANGE, "rggb").astype("u2") << 4),
        ("rgb16", ORANGE.astype("u2") * 257),
        ("bgr16", ORANGE[..., ::-1].astype("u2") << 2),
        ("nv12", semi_planar(ORANGE, 1)),
        ("nv21", semi_planar(ORANGE, -1)),
        ("rgb8", ORANGE[::2, ::2]),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_colour_encodings(tmp_path, caplog, encoding, pixels):
    with BagWriter(tmp_path / "bag", "sqlite") as bag:
        bag.info("/depth/camera_info", CAMERA)
        bag.image("/depth/image", 0, WALL, "16UC1")
        bag.image("/color/image", 0, pixels, encoding)
    np.testing.assert_allclose(first_frame(tmp_path / "bag").colour[100, 100], ORANGE[0, 0], atol=3)
    assert not caplog.text


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"encoding": "nv24"}, "the encoding nv24"),
        ({"frame": "elsewhere"}, "/tf_static"),
        ({"time": 50, "delay": -50}, "one clock"),
        ({"pixels": ORANGE[:360]}, "640 x 360"),
    ],
)
def test_colour_that_is_left_out_is_explained_once(tmp_path, caplog, fault, cause):
    with BagWriter(tmp_path / "bag", "sqlite") as bag:
        bag.info("/depth/camera_info", CAMERA)
        bag.image("/color/image", **{"time": 0, "pixels": ORANGE, "encoding": "rgb8"} | fault)
        for time in (0, 0.03):
            bag.image("/depth/image", time, WALL, "16UC1")
            bag.image("/infra1/image", time, ORANGE[..., 0], "mono8")
    with open_recording(tmp_path / "bag") as recording:
        assert [frame.colour for frame in recording.frames(with_colour=False)] == [None, None]
        assert not caplog.text
        assert [frame.colour for frame in recording.frames()] == [None, None]
    assert caplog.text.count("colour is left out") == caplog.text.count(cause) == 1


@pytest.mark.parametrize(
    ("topic", "bends"),
    [
        ("/direct_view/depth_corrected/image_raw", True),
        ("/rect/eye/depth/image_raw", True),
        ("/eye/depth/image_rect", False),
        ("/eye/depth/image_rect_raw", False),
    ],
)
def test_only_a_rectified_topic_loses_its_distortion(tmp_path, topic, bends):
    with BagWriter(tmp_path / "bag", "sqlite") as bag:
        bag.image(topic, 0, WALL, "16UC1")
        bag.info(f"{topic.rpartition('/')[0]}/camera_info", CAMERA, k1=-0.1)
        bag.image("/eye/color/image_rect_raw", 0, ORANGE, "rgb8")
        bag.info("/eye/color/camera_info", CAMERA, k1=-0.05)
    with open_recording(tmp_path / "bag") as recording:
        capture = recording.capture(0)
    assert (capture.lens.bends, capture.colour_camera.lens.distortion[0]) == (bends, -0.05)


def test_each_image_gets_its_own_cameras_calibration_of_its_time(tmp_path, caplog):
    other = Intrinsics(610, 610, 319.5, 239.5)
    with BagWriter(tmp_path / "bag", "sqlite") as bag:
        bag.info("/camera_info", other, "webcam")
        bag.info("/eye/color_camera_info", other, "colour")
        for time, camera in enumerate((CAMERA, CAMERA, other)):
            bag.info("/eye/depth_camera_info", camera, time=time)
            bag.image("/eye/depth_image", time, WALL, "16UC1")
    with open_recording(tmp_path / "bag") as recording:
        assert [frame.intrinsics for frame in recording.frames()] == [CAMERA, CAMERA, other]
    assert not caplog.text


def test_frames_in_order_are_read_without_seeking(tmp_path, monkeypatch):
    with BagWriter(tmp_path / "bag", "mcap") as bag:
        for time in range(20):
            bag.info("/depth/camera_info", CAMERA, time=time)
            bag.image("/depth/image", time, WALL, "16UC1")
    seeks, seek = [], Bag.raw_messages
    monkeypatch.setattr(Bag, "raw_messages", lambda *arguments: seeks.append(arguments) or seek(*arguments))
    with open_recording(tmp_path / "bag") as recording:
        counts = [len(seeks) for _ in recording.frames()]
    assert len(counts) == 20
    assert 0 < counts[0] == counts[-1]


def test_compressed_images_go_by_their_content_and_may_begin_empty(tmp_path, caplog):
    with BagWriter(tmp_path / "bag", "sqlite") as bag:
        bag.info("/depth/camera_info", CAMERA)
        for time in (0, 1):
            bag.compressed("/depth/image/compressed", time, "png", cv2.imencode(".png", WALL)[1].tobytes() * time)
            bag.compressed("/depth/image/zstd", time, "zstd", b"packed")
            bag.compressed("/rgb/image/compressed", time, "", cv2.imencode(".jpg", ORANGE)[1].tobytes() * time)
    with open_recording(tmp_path / "bag") as recording:
        frame = recording.read(1)
    assert (frame.depth[0, 0], frame.colour.shape, caplog.text) == (1000, ORANGE.shape, "")


def test_a_matrix_for_another_size_than_its_message_states(tmp_path, caplog):
    with BagWriter(tmp_path / "bag", "sqlite") as bag:
        bag.image("/depth/image", 0, WALL, "16UC1")
        bag.info("/depth/camera_info", Intrinsics(285, 285, 159.5, 119.5))
    assert first_frame(tmp_path / "bag").intrinsics == CAMERA
    assert "for 320 x 240" in caplog.text


@pytest.mark.parametrize(
    ("links", "frame_id", "told"),
    [
        (
            [("eye_link", "eye_depth_frame", (0, 0, 0)), ("eye_depth_frame", "optical", (0, 0, 0), OPTICAL)],
            "optical",
            1,
        ),
        ([("eye_link", "for_opencv", (0, 0, 0), OPTICAL)], "for_opencv", 1),
        ([("eye_base", "eye_link", (0, 0, 0), OPTICAL)], "eye_link", 0),
        ([("arm", "eye_link", (0, 0, 0)), ("arm", "other_optical", (1, 0, 0), OPTICAL)], "eye_link", 1),
    ],
    ids=["Gazebo", "by its turn alone", "Azure Kinect", "no optical frame"],
)
def test_a_body_frame_is_noticed(tmp_path, caplog, links, frame_id, told):
    with BagWriter(tmp_path / "bag", "sqlite") as bag:
        bag.info("/eye/camera_info", CAMERA, "eye_link")
        bag.image("/eye/depth_image", 0, WALL, "16UC1", "eye_link")
        bag.image("/eye/image", 0, ORANGE, "rgb8", "eye_link")
        for link in links:
            bag.link(*link)
    frame = first_frame(tmp_path / "bag")
    assert (frame.stamp.frame_id, len(caplog.records)) == (frame_id, told)
    np.testing.assert_array_equal(frame.colour, ORANGE)


def test_all_topics_with_bayer_colour_are_tracked_and_the_poses_load_back_exactly(tmp_path, clip, kettle, run_cli):
    depth, colour, frame_id = "/cam/aligned_depth_to_color/image_raw", "/cam/color/image_raw", "cam_color_optical_frame"
    times = [0.123456789 + number / 32 for number in range(3)]
    with BagWriter(source := tmp_path / "bag", "mcap") as bag:
        bag.info("/cam/aligned_depth_to_color/camera_info", CAMERA, frame_id)
        large = Lens(CAMERA).resized((480, 640), (960, 1280))
        bag.info("/cam/color/camera_info", large.intrinsics, frame_id, shape=large.shape)
        for time, frame in zip(times, clip, strict=False):
            bag.image(depth, time, frame.depth, "16UC1", frame_id)
            bag.compressed(f"{depth}/compressed", time, "16UC1; jpeg compressed mono8", frame=frame_id)
            bag.compressed_depth(f"{depth}/compressedDepth", time, frame.depth / 1000)
            bag.image(colour, time, mosaic(cv2.resize(frame.colour, (1280, 960)), "grbg"), "bayer_grbg8", frame_id)
            bag.compressed(f"{colour}/compressedDepth", time, "", frame=frame_id)
            bag.image("/cam/aligned_depth_to_color/overlay", time, ORANGE, "rgb8", frame_id)
    assert np.abs(first_frame(source).colour.astype(int) - clip[0].colour).mean() < 2
    words = "track", source, "-m", shutil.copy(BUNDLED / "kettle.dotrack", tmp_path / "my kettle.dotrack")
    _, output, messages = run_cli(*words)
    rows = [json.loads(line, parse_float=Decimal) for line in output.splitlines()]
    assert "warning" not in messages
    run_cli(*words, "-o", tmp_path / "a.db3")
    with open_recording(source) as recording:
        targets = {"hat": Target(kettle), "my kettle": Target(kettle)}
        document = Document(recording.numbers, load_poses(tmp_path / "a.db3", recording, targets, lambda _: None))
        export_poses(document, subjects_of(recording, document.targets), tmp_path / "b.mcap", None, lambda _: None)
    np.testing.assert_allclose(document.rows("my kettle")["pose"], np.float64([row["pose"] for row in rows]), atol=1e-8)
    with closing(Bag(tmp_path / "b.mcap", "mcap")) as exported:
        headers = [exported.topics["/dotrack/my_kettle/pose"].message(index).header for index in range(3)]
    stamps = [START * 10**9 + round(time * 1e9) for time in times]
    assert [nanoseconds_of(each.stamp) for each in headers] == [row["time"] * 10**9 for row in rows] == stamps
    assert {each.frame_id for each in headers} == {row["frame_id"] for row in rows} == {frame_id}
