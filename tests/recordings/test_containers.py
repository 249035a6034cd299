import cv2
import numpy as np
import pytest
from containers import AZURE_DISTORTION, START, BagWriter, write_mkv
from support import REAL_DATA, needs_real_data, read_rows

from dotrack import InputError, Intrinsics, open_recording

STORAGES = "ros1", "sqlite", "mcap"
CAMERA = Intrinsics(570, 570, 319.5, 239.5)


def flat(value, *channels, dtype=np.uint16):
    return np.full((480, 640, *channels), value, dtype)


@pytest.mark.parametrize("storage", STORAGES)
def test_a_bag_reads_in_any_order_with_the_colour_of_each_moment(tmp_path, storage):
    with BagWriter(path := tmp_path / "prise de vue à 1", storage) as bag:
        bag.info("/camera/depth/camera_info", CAMERA)
        for index in range(24):
            bag.image("/camera/depth/image_raw", index / 30, flat(1000 + index), "16UC1")
            bag.image("/camera/rgb/image", index / 30, flat((9, 0, index), 3, dtype="u1"), "bgr8", delay=0.04)
    for source in [path, *(path.glob("*.db3") if storage == "sqlite" else path.glob("*.mcap"))]:
        with open_recording(source) as recording:
            assert list(recording.numbers) == list(range(24))
            for number in (20, 3, 4, 23, 0, 19):
                frame = recording.read(number)
                assert (frame.depth[5, 5], frame.depth_scale, frame.intrinsics) == (1000 + number, 0.001, CAMERA)
                assert frame.time == pytest.approx(START + number / 30, abs=1e-5)
                assert frame.colour[5, 5].tolist() == [number, 0, 9]


@pytest.mark.parametrize("form", ["32FC1", "png"])
def test_float_depth_is_in_metres(tmp_path, form, clip):
    metres = (clip[0].depth / 1000).astype(np.float32)
    with BagWriter(tmp_path / "a.bag", "ros1") as bag:
        if form == "png":
            bag.compressed_depth("/depth/compressedDepth", 0, metres)
        else:
            bag.image("/depth", 0, np.where(metres > 0, metres, np.nan), form)
    with open_recording(tmp_path / "a.bag", intrinsics=CAMERA) as recording:
        frame = recording.read(0)
    np.testing.assert_allclose(np.nan_to_num(frame.depth) * frame.depth_scale, metres, atol=5e-4)


@pytest.mark.parametrize("linked", [False, True])
def test_colour_from_another_camera_is_shown_only_where_the_bag_places_it(tmp_path, linked):
    colour = flat(0, 3, dtype="u1")
    colour[:, 300] = 255
    with BagWriter(tmp_path / "a.bag", "ros1") as bag:
        bag.image("/depth/image", 0, flat(570), "16UC1")
        bag.image("/color/image", 0, colour, "rgb8", frame="colour")
        bag.info("/depth/camera_info", CAMERA)
        bag.info("/color/camera_info", CAMERA, frame="colour")
        bag.link("camera" if linked else "elsewhere", "colour", (0.02, 0, 0))
    with open_recording(tmp_path / "a.bag") as recording:
        shown = recording.read(0).colour
    assert shown[100, :, 0].argmax() == 320 if linked else shown is None


def test_topics_and_refusals(tmp_path, run_cli, refusal):
    with BagWriter(path := tmp_path / "a.bag", "ros1") as bag:
        bag.image("/left/depth", 0, flat(1000), "16UC1")
        bag.image("/right/depth", 0, flat(2000), "16UC1")
    _, output, messages = run_cli("info", path, "--json")
    assert "--topic" in messages
    assert read_rows(output)[0]["intrinsics"] is None
    assert read_rows(run_cli("info", path, "--json", "--topic", "right/depth")[1])[0]["median_depth_m"] == 2
    assert "--intrinsics" in refusal("track", path, "-m", "kettle", "--topic", "/left/depth")
    assert "/left/depth, /right/depth" in refusal("info", path, "--topic", "/none")
    path.write_bytes(path.read_bytes()[:100_000])
    assert "a.bag: the bag is damaged or truncated" in refusal("info", path)


def test_an_mkv_is_straightened_seekable_and_survives_a_cut(tmp_path):
    camera, target = Intrinsics(512, 512, 319.5, 331.5), np.array([[0.5, -0.45, 1.0]])
    pixel = cv2.projectPoints(target, np.zeros(3), np.zeros(3), camera.matrix, np.array(AZURE_DISTORTION))[0].ravel()
    depths = [
        cv2.circle(np.full((576, 640), 2000 + n, "u2"), pixel.round().astype(int), 3, 1000, -1) for n in range(14)
    ]
    path = write_mkv(tmp_path / "take", depths)
    with open_recording(path) as recording:
        frames = [recording.read(number) for number in (12, 2, 3, 13, 0)]
    assert [np.unique(frame.depth).tolist()[-2:] for frame in frames] == [[1000, 2000 + f.number] for f in frames]
    left, top = frames[0].margin
    camera = Intrinsics(512, 512, 319.5 + left, 331.5 + top)
    assert frames[0].intrinsics == camera
    np.testing.assert_allclose(
        np.argwhere(frames[0].depth == 1000).mean(axis=0)[::-1], camera.project(target)[0], atol=1
    )
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2 + 100_000])
    with open_recording(path) as recording:
        assert [frame.depth.max() for frame in recording.frames()] == [2000 + n for n in range(7)]
    path.write_bytes(path.read_bytes()[:30])
    with pytest.raises(InputError, match="take: the video"):
        open_recording(path)


@needs_real_data
@pytest.mark.parametrize(
    ("name", "frames", "fx", "metres", "colour"),
    [
        ("azure_kinect/recording.mkv", 1, 504.6, 1.49, True),
        ("realsense/single_depth_color_640x480.bag", 2, 390.4, 1.47, True),
        ("ros1/raw.bag", 1, None, 1.44, False),
        ("ros1/compressedDepth.bag", 1, None, 1.44, False),
        ("tum_fr1_rpy", 8, 517.3, 1.22, True),
        ("ycbineoat_mustard", 8, 319.6, 0.77, True),
    ],
)
def test_real_recordings(run_cli, name, frames, fx, metres, colour):
    (facts,) = read_rows(run_cli("info", REAL_DATA / "recordings" / name, "--json")[1])
    assert (facts["frames"], facts["colour"]) == (frames, colour)
    assert facts["median_depth_m"] == pytest.approx(metres, abs=0.01)
    assert (facts["intrinsics"] or [None])[0] == pytest.approx(fx, abs=0.1)


@needs_real_data
def test_a_real_realsense_bag_reads_as_the_sdk_reads_it():
    rs = pytest.importorskip("pyrealsense2")
    path = REAL_DATA / "recordings/realsense/single_depth_color_640x480.bag"
    device = rs.context().load_device(str(path))
    depth, colour = (sensor.get_stream_profiles()[0] for sensor in device.query_sensors()[:2])
    motion = depth.get_extrinsics_to(colour)
    with open_recording(path) as recording:
        found = recording.capture(0).colour_camera.colour_from_depth
    np.testing.assert_allclose(found[:3, :3], np.reshape(motion.rotation, (3, 3)).T, atol=1e-5)
    np.testing.assert_allclose(found[:3, 3], motion.translation, atol=1e-6)
