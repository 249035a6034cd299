"""Calibration as it comes, and the mistakes in it that a first frame can show."""

import json
from dataclasses import replace

import cv2
import numpy as np
import pytest
from containers import BagWriter
from support import error_mm, read_rows, write_folder

from dotrack import InputError, Intrinsics, Lens, Tracker, open_recording
from dotrack.recordings.lens_files import read_lens
from dotrack.recordings.lens_fit import fitted
from dotrack.recordings.rectify import straightening, z_per_length

CAMERA = Intrinsics(570, 570, 319.5, 239.5)
WIDE = Lens(Intrinsics(252, 252, 256, 256), (5.36, 3.39, 0, 0, 0.17, 5.69, 5.17, 0.91))


def visp(*cameras):
    body = "".join(
        f"<camera><name>{name}</name><image_width>640</image_width><image_height>480</image_height>"
        + "".join(f"<model><px>570</px><py>570</py><u0>{u0}</u0><v0>239.5</v0>{model}</model>" for model in models)
        + "</camera>"
        for name, u0, *models in cameras
    )
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<root><!-- made by ViSP -->{body}</root>'


STRAIGHT = "<type>perspectiveProjWithoutDistortion</type>"
BENT = "<type>perspectiveProjWithDistortion</type><kud>-0.1</kud><kdu>0.11</kdu>"
FISHEYE = "<type>ProjWithKannalaBrandtDistortion</type><k1>0.1</k1><k2>0</k2><k3>0</k3><k4>0.2</k4><k5>0</k5>"
SIZED = Lens(CAMERA, shape=(480, 640))
FILES = {
    "M3T": (
        "%YAML:1.2\nintrinsics:\n  f_u: 570\n  f_v: 570\n  pp_x: 319.5\n  pp_y: 239.5\n  width: 640\n  height: 480\n"
        "camera2world_pose: !!opencv-matrix\n  rows: 1\n  data: [1.]\ndepth_scale: 0.0001",
        SIZED,
    ),
    "ViSP, two cameras": (visp(("Color", 300, STRAIGHT), ("Depth", 319.5, STRAIGHT)), SIZED),
    "ViSP, both models": (visp(("Camera", 319.5, STRAIGHT, BENT)), replace(SIZED, distortion=(-0.1, 0, 0, 0))),
    "ViSP, fisheye": (visp(("Camera", 319.5, FISHEYE)), replace(SIZED, distortion=(0.1, 0, 0, 0.2), fisheye=True)),
    "ViSP, a tracker's": (
        "<conf><ecm><mask><size>5</size></mask></ecm><camera><u0>319.5</u0><v0>239.5</v0><px>570</px><py>570</py>"
        "</camera></conf>",
        Lens(CAMERA),
    ),
    "OpenCV's XML": (
        '<opencv_storage><camera_matrix type_id="opencv-matrix"><rows>3</rows><data>\n570. 0. 319.5 0.\n570. 239.5 '
        "0. 0. 1.</data></camera_matrix></opencv_storage>",
        Lens(CAMERA),
    ),
    "OpenCV's fisheye": (
        "fisheye_model: 1\nfx: 570\nfy: 570\ncx: 319.5\ncy: 239.5\nk1: 0.1\nk2: 0\nk3: 0.3\nk4: 0.2",
        Lens(CAMERA, (0.1, 0, 0.3, 0.2), fisheye=True),
    ),
    "rostopic, binned": (
        "height: 960\nwidth: 1400\nK: [1140, 0, 659, 0, 1140, 479, 0, 0, 1]\nbinning_x: 2\nbinning_y: 2\n"
        "roi:\n  x_offset: 20\n  y_offset: 0\n  height: 960\n  width: 1280",
        SIZED,
    ),
    "Record3D": (
        json.dumps({"w": 1280, "h": 960, "dw": 640, "dh": 480, "K": [1140, 0, 0, 0, 1140, 0, 639.5, 479.5, 1]}),
        SIZED,
    ),
}


@pytest.mark.parametrize("form", FILES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_each_tools_file(tmp_path, form, encoding):
    (tmp_path / "camera").write_text(FILES[form][0], encoding)
    assert read_lens(tmp_path / "camera") == FILES[form][1]


def test_m3ts_file_gives_the_depth_scale_too_and_a_damaged_xml_its_name(tmp_path, clip):
    write_folder(tmp_path / "take", [clip[0].depth * np.uint16(10)], None)
    (path := tmp_path / "m3t.yaml").write_text(FILES["M3T"][0])
    assert open_recording(tmp_path / "take", intrinsics=path).read(0).depth_scale == 0.0001
    (path := tmp_path / "visp.xml").write_text(FILES["ViSP, fisheye"][0][:200])
    with pytest.raises(InputError, match=r"visp\.xml: the XML is damaged or truncated"):
        read_lens(path)


@pytest.mark.parametrize(
    ("rows", "columns", "stated", "expected"),
    [
        (slice(0, 480, 2), slice(0, 640, 2), {"binning": 2}, (285, 285, 159.75, 119.75)),
        (slice(60, 460), slice(40, 520), {"region": (40, 60, 400, 480)}, (570, 570, 279.5, 179.5)),
        (slice(60, 460, 2), slice(40, 520, 2), {"region": (40, 60, 400, 480), "binning": 2}, (285, 285, 139.75, 89.75)),
        (slice(480), slice(640), {"only_p": True}, CAMERA.pinhole),
        (slice(480), slice(640), {"binning": 2}, CAMERA.pinhole),
    ],
    ids=["binned", "cropped", "both", "only P", "binned already"],
)
def test_camera_info(tmp_path, clip, caplog, rows, columns, stated, expected):
    with BagWriter(tmp_path / "bag", "sqlite") as bag:
        bag.info("/depth/camera_info", CAMERA, **stated)
        bag.image("/depth/image_raw", 0, clip[0].depth[rows, columns], "16UC1")
    with open_recording(tmp_path / "bag") as recording:
        assert recording.read(0).intrinsics.pinhole == expected
    assert not caplog.text


@pytest.mark.parametrize("own", [(1440, 1920), (960, 1280), (192, 256), (240, 320), (1536, 2048)])
@pytest.mark.parametrize("is_stated", [False, True])
def test_a_matrix_for_another_size_is_scaled(own, is_stated):
    true = Intrinsics(570, 572, 322, 236)
    other = Lens(true).resized((480, 640), own)
    lens = fitted(other if is_stated else replace(other, shape=None), (480, 640))
    assert lens.intrinsics.pinhole == pytest.approx(true.pinhole)


@pytest.mark.parametrize(
    "camera", [Intrinsics(570, 570, 120, 239), Intrinsics(570, 570, 424, 240), Intrinsics(570, 570, 79.5, 59.5)]
)
def test_a_crops_matrix_is_kept_with_a_warning(tmp_path, clip, caplog, camera):
    assert open_recording(write_folder(tmp_path, [clip[0].depth], camera)).read(0).intrinsics == camera
    assert "far from the middle" in caplog.text


@pytest.mark.parametrize("clockwise", [True, False])
def test_a_turned_image_is_refused_with_a_remedy_that_works(tmp_path, clip, demo, kettle, refusal, run_cli, clockwise):
    sign = 1 if clockwise else -1
    write_folder(tmp_path, [np.rot90(clip[0].depth[8:, :-6], -sign)], Intrinsics(570, 570, 319.5, 231.5))
    message = refusal("track", tmp_path, "-m", "kettle")
    assert "turned by a quarter" in message
    remedy = [word for word in message.split() if word.count(",") == 3][not clockwise]
    (row,) = read_rows(run_cli("track", tmp_path, "-m", "kettle", "--intrinsics", remedy)[1])
    turn = np.array([[0, -sign, 0, 0], [sign, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
    assert error_mm(kettle, np.array(row["pose"]), turn @ demo.reference_pose(10, 1)) < 2


def test_the_tracker_warns_once_of_a_turned_array(clip, kettle, caplog):
    tracker = Tracker(kettle)
    for frame in clip[:2]:
        tracker.track(np.rot90(frame.depth), frame.intrinsics)
    assert caplog.text.count("turned by a quarter") == 1


def test_ray_lengths_are_noticed_and_taken(tmp_path, clip, demo, kettle, run_cli):
    lengths = clip[0].depth / z_per_length(CAMERA, (480, 640))
    write_folder(tmp_path / "ray", [lengths.round().astype(np.uint16)], CAMERA)
    write_folder(tmp_path / "z", [clip[0].depth], CAMERA)
    for true, wrong in (("ray", "z"), ("z", "ray")):
        assert f"give --depth-along {true}" in run_cli("info", tmp_path / true, "--depth-along", wrong)[2]
        _, output, messages = run_cli("track", tmp_path / true, "-m", "kettle", "--depth-along", true)
        assert "warning" not in messages
        assert error_mm(kettle, np.array(read_rows(output)[0]["pose"]), demo.reference_pose(10, 1)) < 2


@pytest.mark.parametrize("degrees", [(55, 0), (0, -55), (-40, 40)])
def test_the_rim_of_a_wide_lens_is_kept(degrees):
    point, straight = np.array([[*np.tan(np.radians(degrees)), 1]]), straightening(WIDE, (512, 512))
    bent = cv2.circle(np.zeros((512, 512), np.uint16), WIDE.project(point)[0].round().astype(int), 2, 1000, -1)
    found = np.argwhere(straight.apply(bent, blend=False)).mean(axis=0)[::-1]
    np.testing.assert_allclose(found, straight.intrinsics.project(point)[0], atol=2)


def test_a_mild_lens_keeps_its_size_and_a_folding_one_shows_nothing_twice():
    assert straightening(Lens(CAMERA, (-0.03, 0, 0, 0)), (480, 640)).shape == (480, 640)
    folding, bent = straightening(Lens(CAMERA, (-0.45, 0, 0, 0)), (480, 640)), np.zeros((480, 640), np.uint16)
    bent[30:34, 500:504] = 1
    assert cv2.connectedComponents(folding.apply(bent, blend=False).astype(np.uint8))[0] == 2


def test_what_a_fisheye_loses_is_told(tmp_path, caplog):
    fisheye = Lens(Intrinsics(160, 160, 256, 256), (0.0,) * 4, fisheye=True)
    open_recording(write_folder(tmp_path, [np.full((512, 512), 900, np.uint16)], None), intrinsics=fisheye).read(0)
    assert "too wide for a straight image" in caplog.text


def test_a_click_does_not_count_the_margin(tmp_path, clip, demo, kettle, run_cli):
    lens, pixels = Lens(CAMERA, (-0.25, 0.05, 0, 0)), np.indices((640, 480)).reshape(2, -1).T
    sources = (lens.rays(pixels) * 570 + (319.5, 239.5)).reshape(640, 480, 2).swapaxes(0, 1).astype(np.float32)
    write_folder(tmp_path, [cv2.remap(clip[0].depth, sources, None, cv2.INTER_NEAREST)], None)
    (tmp_path / "camera.json").write_text(json.dumps({"K": CAMERA.matrix.tolist(), "D": lens.distortion}))
    assert min(open_recording(tmp_path).read(0).margin) > 30
    (row,) = read_rows(run_cli("track", tmp_path, "-m", "kettle", "--init", "150,170")[1])
    assert error_mm(kettle, np.array(row["pose"]), demo.reference_pose(10, 1)) < 3
