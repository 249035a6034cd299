"""A folder's colour is lined up with its depth, or left out with the cause."""

import json

import cv2
import numpy as np
import pytest
from support import write_folder, write_image

from dotrack import Intrinsics, Lens, open_recording
from dotrack.recordings.capture import Capture
from dotrack.recordings.colour_watch import ColourWatch
from dotrack.recordings.simulated import shapes, trials
from dotrack.recordings.simulated.colour_sensor import ColourSensor
from dotrack.recordings.simulated.sensor import Sensor

DEPTH, NARROW = Intrinsics(570, 570, 319.5, 239.5), Intrinsics(855, 855, 319.5, 239.5)
ASIDE = np.array([[1, 0, 0, 0.015], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
SDK = {"rotation": np.eye(3).ravel().tolist(), "translation": [0.015, 0, 0]}


def as_keys(camera):
    return dict(zip(("fx", "fy", "ppx", "ppy"), camera.pinhole, strict=True))


def zoomed(colour):
    """As `NARROW` sees it."""
    return cv2.warpAffine(colour, cv2.getRotationMatrix2D((319.5, 239.5), 0, 1.5), (640, 480))


def write_take(folder, frame, colour, name="0.png", files=()):
    write_folder(folder, [frame.depth], None if files else DEPTH)
    (folder / "rgb").mkdir()
    write_image(folder / "rgb" / name, colour[..., ::-1])
    for name, content in dict(files).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(json.dumps(content) if isinstance(content, dict) else str(content))
    return open_recording(folder)


@pytest.mark.parametrize(
    "change",
    [
        lambda rgb: cv2.resize(rgb, (1280, 960)),
        lambda rgb: cv2.resize(rgb, (1296, 968)),
        lambda rgb: rgb.astype("u2") * 257,
        lambda rgb: rgb.astype("u2") * 16,
    ],
    ids=["twice the size", "ScanNet's size", "16 bits", "12 bits of 16"],
)
def test_colour_of_another_size_or_depth_is_used(tmp_path, clip, caplog, change):
    colour = write_take(tmp_path, clip[0], change(clip[0].colour)).read(0).colour
    assert np.abs(colour.astype(int) - clip[0].colour).mean() < 2
    assert not caplog.text


@pytest.mark.parametrize(
    ("change", "name", "cause"),
    [
        (zoomed, "0.png", "does not line up"),
        (lambda rgb: np.roll(rgb, 40, axis=1), "0.png", "does not line up"),
        (np.fliplr, "0.png", "does not line up"),
        (lambda rgb: np.rot90(rgb, 2), "0.png", "does not line up"),
        (lambda rgb: rgb[:360], "0.png", "640 x 360"),
        (np.copy, "5.png", "no picture with their number"),
    ],
)
def test_colour_that_is_left_out_is_explained(tmp_path, clip, caplog, change, name, cause):
    assert write_take(tmp_path, clip[0], change(clip[0].colour), name).read(0).colour is None
    assert caplog.text.count(cause) == 1


@pytest.mark.parametrize(
    "files",
    [
        {"intrinsic/intrinsic_depth.txt": DEPTH.matrix, "intrinsic/intrinsic_color.txt": NARROW.matrix}
        | {"T_color_depth.txt": ASIDE},
        {"cam_K.txt": DEPTH.matrix, "rgb_intrinsics.json": as_keys(NARROW), "extrinsics.json": SDK},
        {"cam_K.txt": DEPTH.matrix, "K_color.txt": NARROW.matrix, "color_to_depth.txt": np.linalg.inv(ASIDE)},
        {"intrinsics.json": {"depth": as_keys(DEPTH), "color": as_keys(NARROW), "depth_to_color": SDK}},
        {"calibration.json": {"depth_K": DEPTH.matrix.tolist(), "color_K": NARROW.matrix.tolist(), "extrinsics": SDK}},
    ],
)
def test_a_folders_own_colour_calibration(tmp_path, clip, caplog, files):
    rows, columns = np.indices((480, 640), np.float32)
    shifted = cv2.remap(clip[0].colour, columns - np.float32(570 * 0.015 / 1.1), rows, cv2.INTER_LINEAR)
    recording = write_take(tmp_path, clip[0], zoomed(shifted), files=files)
    camera, middle = recording.capture(0).colour_camera, np.s_[120:360, 140:500]
    assert camera.lens.intrinsics == NARROW
    np.testing.assert_allclose(camera.colour_from_depth, ASIDE)
    assert np.abs(recording.read(0).colour.astype(int) - clip[0].colour)[middle].mean() < 5
    assert not caplog.text


def test_a_colour_folder_of_another_name_and_a_second_file_of_intrinsics(tmp_path, clip, caplog):
    write_take(tmp_path, clip[0], clip[0].colour, files={"cam_K.txt": DEPTH.matrix, "cam_K_depth.txt": NARROW.matrix})
    (tmp_path / "rgb").rename(tmp_path / "color_images")
    assert open_recording(tmp_path).read(0).colour is not None
    assert "cam_K_depth.txt differs" in caplog.text


def test_extrinsics_in_millimetres_are_not_taken_for_metres(tmp_path, clip, caplog):
    files = {"K.txt": DEPTH.matrix, "K_rgb.txt": NARROW.matrix, "extrinsics.json": SDK | {"translation": [15, 0, 0]}}
    assert write_take(tmp_path, clip[0], clip[0].colour, files=files).read(0).colour is None
    assert "15 m away" in caplog.text


def test_colour_that_was_aligned_already_is_not_moved_by_its_old_calibration(tmp_path, clip, caplog):
    recording = write_take(tmp_path, clip[0], clip[0].colour, files={"K.txt": DEPTH.matrix, "K_rgb.txt": NARROW.matrix})
    np.testing.assert_array_equal(recording.read(0).colour, clip[0].colour)
    assert "better as it is" in caplog.text


@pytest.mark.parametrize("trial", [trials.tumbling, trials.in_fingers, trials.sliding])
def test_a_late_blurred_picture_on_smeared_depth_is_kept(trial, caplog):
    sensor = Sensor(noise=0.005, smear=4, dropout=0.04, colour=ColourSensor(blur=1.2, noise=4, lag=2))
    recording = trial(shapes.kettle(), 3, sensor)
    recording.simulated = False
    assert recording.read(10).colour is not None
    assert not caplog.text


def test_a_live_sources_colour_is_left_out_until_it_lines_up(clip, caplog):
    watch = ColourWatch("camera")

    def has_colour(number, colour):
        return watch.develop_and_watch(Capture(0, clip[0].depth, 0.001, Lens(DEPTH), colour), number).colour is not None

    assert [has_colour(number, zoomed(clip[0].colour)) for number in (0, 100, 101)] == [True, False, False]
    assert [has_colour(1000 * number, clip[0].colour) for number in range(1, 5)][-1]
    assert caplog.text.count("does not line up") == 1
