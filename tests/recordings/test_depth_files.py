"""Depth as other tools write it: each form must give the clip's own depth, and a damaged one its name and the cause."""

import json
import struct
import zipfile
from fractions import Fraction

import av
import cv2
import lzfse
import numpy as np
import OpenEXR
import pytest
from containers import BagWriter, encode_rvl
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from support import error_mm, read_rows, write_bop, write_folder, write_image

from dotrack import InputError, Lens, open_recording
from dotrack.recordings.images import read_depth
from dotrack.recordings.readers.rvl import decode_rvl


def exr(**channels):
    def write(path, metres):
        planes = {name.replace("_", "."): np.ascontiguousarray(make(metres)) for name, make in channels.items()}
        OpenEXR.File({"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage}, planes).write(str(path))

    return write


def same(metres):
    return metres


def pfm_big_endian(path, metres):
    path.write_bytes(b"Pf\n640 480\n0.0039\n" + metres[::-1].astype(">f4").tobytes())


def thrice(path, metres):
    write_image(path, np.dstack([np.round(1000 * metres).astype(np.uint16)] * 3))


FORMS = {
    "Z.exr": exr(Z=same),
    "half.exr": exr(V=lambda metres: metres.astype(np.float16)),
    "rgba.exr": exr(R=same, G=same, B=same, A=np.ones_like),
    "red only.exr": exr(R=same, G=np.zeros_like, B=np.zeros_like),
    "beside colour.exr": exr(R=np.sin, G=np.cos, B=np.exp, Z=same),
    "layers.exr": exr(View_Normal_X=np.sin, View_Normal_Z=np.cos, View_Depth_Z=same),
    "one layer.exr": exr(Image_R=same, Image_G=same, Image_B=same, Image_A=np.ones_like),
    "red of a layer.exr": exr(depth_R=same, depth_G=np.zeros_like, depth_B=np.zeros_like, Mist_Z=np.sin),
    "opencv.pfm": write_image,
    "big-endian.pfm": pfm_big_endian,
    "thrice.png": thrice,
}


def folder_of(tmp_path, name, clip):
    write_folder(tmp_path, [], clip[0].intrinsics)
    FORMS[name](path := tmp_path / "depth" / name, (clip[0].depth / 1000).astype(np.float32))
    return path


@pytest.mark.parametrize("name", FORMS)
def test_each_form_of_image_gives_the_same_depth(tmp_path, clip, name):
    folder_of(tmp_path, name, clip)
    (frame,) = open_recording(tmp_path).frames()
    np.testing.assert_allclose(
        frame.depth * frame.depth_scale, clip[0].depth / 1000, atol=1e-3 if "half" in name else 1e-6
    )


@pytest.mark.parametrize("name", ["Z.exr", "opencv.pfm", "thrice.png"])
@pytest.mark.parametrize("kept", [0, 9, 20_000])
def test_a_truncated_image_is_named_and_nothing_else_is_printed(tmp_path, clip, refusal, name, kept):
    path = folder_of(tmp_path, name, clip)
    path.write_bytes(path.read_bytes()[:kept])
    assert "truncated" in refusal("track", tmp_path, "-m", "kettle").partition(name)[2]


def test_an_exrs_data_window_is_put_in_its_place(tmp_path):
    corners = {"dataWindow": [(-1, 1), (1, 2)], "displayWindow": [(0, 0), (3, 3)]}
    header = {name: tuple(np.array(window, np.int32)) for name, window in corners.items()}
    OpenEXR.File(header, {"Z": np.float32([[1, 2, 3], [4, 5, 6]])}).write(str(tmp_path / "a.exr"))
    assert read_depth(tmp_path / "a.exr").tolist() == [[0] * 4, [2, 3, 0, 0], [5, 6, 0, 0], [0] * 4]


@pytest.mark.parametrize("write", [exr(Mist_Z=same), exr(A_Depth_Z=same, B_Depth_Z=np.sin)], ids=["none", "two"])
def test_an_exr_without_just_one_depth_names_its_channels(tmp_path, write):
    write(tmp_path / "a.exr", np.ones((4, 4), np.float32))
    with pytest.raises(InputError, match=r"and has .*\.Z"):
        read_depth(tmp_path / "a.exr")


@pytest.mark.parametrize("kind", [np.uint8, np.uint16])
def test_a_frame_in_two_formats_counts_once(tmp_path, clip, kind):
    write_folder(tmp_path, [clip[0].depth.astype(kind)] * 2, clip[0].intrinsics)
    for index in range(2):
        FORMS["Z.exr"](tmp_path / "depth" / f"{index}.exr", (clip[0].depth / 1000).astype(np.float32))
    frames = list(open_recording(tmp_path).frames())
    assert [frame.number for frame in frames] == [0, 1]
    np.testing.assert_allclose(frames[1].depth * frames[1].depth_scale, clip[0].depth / 1000, atol=1e-6)


def test_a_huge_float_image_is_refused_by_its_header(tmp_path, clip, refusal):
    path = folder_of(tmp_path, "Z.exr", clip)
    path.write_bytes(path.read_bytes().replace(struct.pack("<2i", 639, 479), struct.pack("<2i", 299_999, 479)))
    assert "limit of 120 megapixels" in refusal("info", tmp_path)
    path.rename(path.with_suffix(".pfm")).write_bytes(b"Pf\n60000 60000\n-1\n")
    assert "limit of 120 megapixels" in refusal("info", tmp_path)


def test_a_refused_folder_says_what_it_holds(tmp_path, clip, refusal):
    write_folder(tmp_path / "take", [clip[0].colour.astype(np.uint16)], clip[0].intrinsics)
    assert "0.png: its three channels differ" in refusal("info", tmp_path / "take")
    (tmp_path / "take/depth/0.png").unlink()
    for index in range(9):
        (tmp_path / f"take/depth/{index}.raw").touch()
    assert "it holds 9 .raw files such as 0.raw" in refusal("info", tmp_path / "take")
    (tmp_path / "take/depth").rename(tmp_path / "take/range")
    assert "it holds cam_K.txt, range/" in refusal("info", tmp_path / "take")


@given(
    arrays(np.uint16, array_shapes(min_dims=2, max_dims=2, max_side=9), elements=st.sampled_from([0, 0, 1, 700, 65535]))
)
def test_rvl_is_lossless(depth):
    np.testing.assert_array_equal(decode_rvl(encode_rvl(depth)), depth)


def test_rvl_by_a_worked_example():
    # 1 zero, 2 measured; +5 folds to 10, which is the nibbles A and 1; -1 folds to 1; then 1 zero and none measured.
    assert decode_rvl(struct.pack("<3I", 4, 1, 0x12A11100)).tolist() == [[0, 5, 4, 0]]


@given(st.binary(max_size=40), st.sampled_from([1, 3, 2**31]))
def test_any_bytes_give_an_rvl_image_or_a_message(content, side):
    try:
        outcome = decode_rvl(struct.pack("<II", side, 2) + content).shape == (2, side)
    except InputError as error:
        outcome = "RVL" in str(error) or "limit" in str(error)
    assert outcome


def test_rvl_in_a_bag(tmp_path, clip):
    metres = clip[0].depth[::4, ::4] / 1000
    with BagWriter(tmp_path / "a.bag", "ros1") as bag:
        bag.compressed_depth("/depth/compressedDepth", 0, metres, codec="rvl")
    with open_recording(tmp_path / "a.bag") as recording:
        np.testing.assert_allclose(recording.capture(0).depth, metres, atol=5e-4)


def test_a_bop_scene_with_several_sensors(tmp_path, demo, kettle, run_cli, refusal):
    for sensor, numbers in (("cam1", [10, 11]), ("photoneo", [40])):
        for path in write_bop(tmp_path / "one", demo, numbers).iterdir():
            path.rename(tmp_path / f"{path.stem}_{sensor}{path.suffix}")
    (tmp_path / "scene_camera_a_colour.json").write_text("{}")
    _, output, messages = run_cli("info", tmp_path, "--json")
    assert (read_rows(output)[0]["frames"], read_rows(output)[0]["colour"]) == (1, True)
    assert "reading the sensor photoneo. --topic chooses among photoneo, cam1" in messages
    row, _ = read_rows(run_cli("track", tmp_path, "-m", "kettle", "--topic", "cam1", "--init", "reference:1")[1])
    assert error_mm(kettle, np.array(row["pose"]), demo.reference_pose(10, 1)) < 3
    assert "those that have are photoneo, cam1" in refusal("info", tmp_path, "--topic", "a_colour")


def as_an_iphone(clip):
    """Depth of 256 x 192, and the intrinsics of a colour image that is 7.5 times as large."""
    depths = [cv2.resize(frame.depth, (256, 192), interpolation=cv2.INTER_NEAREST_EXACT) for frame in clip]
    return depths, Lens(clip[0].intrinsics).resized((480, 640), (1440, 1920)).intrinsics


def shade(index):
    return np.full((1440, 1920, 3), 40 * index, np.uint8)


def stray_scanner(folder, clip):
    depths, camera = as_an_iphone(clip)
    write_folder(folder, depths, None)
    np.savetxt(folder / "camera_matrix.csv", camera.matrix * [[1.3], [1.3], [1]], delimiter=", ")  # the last frame's
    rows = [f"{50 + n / 60}, {n:06d}, 0, 0, 0, 0, 0, 0, 1, {str(camera.pinhole[:])[1:-1]}, , " for n in range(6)]
    heading = "timestamp, frame, x, y, z, qx, qy, qz, qw, fx, fy, cx, cy, distortion_center_x, distortion_center_y"
    (folder / "odometry.csv").write_text("\n".join([heading, *rows]))
    with av.open(str(folder / "rgb.mp4"), "w") as video:
        stream = video.add_stream("libx264", 60, width=1920, height=1440, options={"preset": "veryfast"})
        for index in range(6):
            picture = av.VideoFrame.from_ndarray(shade(index), "rgb24")
            picture.pts, picture.time_base = index - 1, Fraction(1, 60)  # as the app stamps them
            video.mux(stream.encode(picture))
        video.mux(stream.encode())
    return folder


def record3d_files(clip):
    depths, camera = as_an_iphone(clip)
    stated = {"w": 1920, "h": 1440, "dw": 256, "dh": 192, "fps": 60, "K": camera.matrix.T.ravel().tolist()}
    pictures = [cv2.imencode(".jpg", shade(index))[1].tobytes() for index in range(6)]
    return json.dumps(stated), [(depth / 1000).astype("<f4") for depth in depths], pictures


def r3d(folder, clip):
    metadata, depths, pictures = record3d_files(clip)
    with zipfile.ZipFile(path := folder.with_suffix(".r3d"), "w") as archive:
        archive.writestr("metadata", metadata)
        for index, (depth, picture) in enumerate(zip(depths, pictures, strict=True)):
            archive.writestr(f"rgbd/{index}.depth", lzfse.compress(depth.tobytes()))
            archive.writestr(f"rgbd/{index}.jpg", picture)
    return path


def r3d_unzipped(folder, clip):
    with zipfile.ZipFile(r3d(folder, clip)) as archive:
        archive.extractall(folder)
    return folder


def record3d_exr(folder, clip):
    metadata, depths, pictures = record3d_files(clip)
    write_folder(folder, [], None)
    (folder / "metadata.json").write_text(metadata)
    (folder / "rgb").mkdir()
    for index, (depth, picture) in enumerate(zip(depths, pictures, strict=True)):
        exr(R=same)(folder / "depth" / f"{index}.exr", depth)
        (folder / "rgb" / f"{index}.jpg").write_bytes(picture)
    return folder


@pytest.mark.parametrize("write", [stray_scanner, r3d, r3d_unzipped, record3d_exr])
def test_an_iphone_scan_tracks_with_no_flag_and_no_warning(tmp_path, clip, demo, kettle, run_cli, write):
    source = write(tmp_path / "scan", clip)
    _, output, messages = run_cli("track", source, "-m", "kettle")
    last = read_rows(output)[-1]
    assert "warning" not in messages
    assert error_mm(kettle, np.array(last["pose"]), demo.reference_pose(15, 1)) < 3
    with open_recording(source) as recording:
        frames = [recording.read(number) for number in (4, 1, 2, 5)]
    assert [round(frame.colour.mean() / 40) for frame in frames] == [4, 1, 2, 5]
    assert frames[3].time - frames[0].time == pytest.approx(1 / 60)
    assert frames[0].intrinsics.pinhole == pytest.approx((228, 228, 127.5, 95.5))


def test_a_damaged_iphone_scan_is_named(tmp_path, clip, refusal, run_cli):
    path = r3d(tmp_path / "a", clip)
    path.write_bytes(path.read_bytes()[:50_000])
    assert "a.r3d: the .r3d file is damaged or truncated" in refusal("info", path)
    folder = r3d_unzipped(tmp_path / "b", clip)
    (folder / "rgbd/0.depth").write_bytes((folder / "rgbd/0.depth").read_bytes()[:500])
    assert "rgbd/0.depth: the depth is damaged" in refusal("track", folder, "-m", "kettle")
    for text in ((folder / "metadata").read_text().replace('"w": 1920', '"w": 0'), '{"w": 19'):
        (folder / "metadata").write_text(text)
        assert "metadata: it is damaged" in refusal("info", folder)
    (stray_scanner(tmp_path / "c", clip) / "rgb.mp4").write_bytes(b"\0" * 99)
    code, output, messages = run_cli("info", tmp_path / "c", "--json")
    assert (code, read_rows(output)[0]["colour"]) == (0, False)
    assert "rgb.mp4: the video is damaged" in messages
