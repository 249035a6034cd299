import json

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import write_image

from dotrack import InputError, Intrinsics, Lens, open_recording
from dotrack.models.tables import parse_index, parse_table
from dotrack.models.text import decode, spells
from dotrack.recordings.lens_files import declared_depth_scale, read_lens
from dotrack.recordings.simulated.scene import placed
from dotrack.recordings.text_files import read_pose, stated_unit

POSE = placed((0.1, -0.2, 0.7), 20, 30, 40)


@given(
    separator=st.sampled_from([" ", "\t", ",", ", ", ";", "   "]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    heading=st.sampled_from(["", "# caméra 1\n", "r1,r2,r3,t\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    style=st.sampled_from(["{:.9f}", "{:.9e}", '"{:+.9f}"']),
    rows=st.sampled_from([3, 4]),
)
def test_a_pose_reads_the_same_however_it_was_saved(
    tmp_path_factory, separator, newline, heading, encoding, style, rows
):
    text = heading + newline.join(separator.join(map(style.format, row)) for row in POSE[:rows])
    (path := tmp_path_factory.getbasetemp() / "pose.txt").write_bytes(text.encode(encoding))
    np.testing.assert_allclose(read_pose(path), POSE, atol=1e-8)


@pytest.mark.parametrize(
    "text",
    [
        str(POSE),
        json.dumps(POSE.tolist()),
        " ".join(map(str, POSE.ravel())),
        "\n".join(";".join(map(str, row)) for row in POSE).replace(".", ","),
        repr(POSE),
        f"T = np.{POSE.astype(np.float32)!r}",
        repr(POSE).replace("array", "tensor").replace("])", "], device='cuda:0', dtype=torch.float64)"),
        str([[f"np.float64({each})" for each in row] for row in POSE]).replace("'", ""),
        "0,1,2,3\n" + "\n".join(",".join(map(str, row)) for row in POSE),
        ",0,1,2,3\n" + "\n".join(",".join(map(str, [index, *row])) for index, row in enumerate(POSE[:3])),
        "T = [" + "; ".join(" ".join(map(str, row)) for row in POSE) + "];",
        json.dumps({"name": "cell", "world_from_camera": POSE.tolist()}, indent=2),
        f"%YAML:1.0\npose: !!opencv-matrix\n  rows: 4\n  cols: 4\n  dt: d\n  data: {POSE.ravel().tolist()}",
        "# units: mm\n" + str(np.c_[POSE[:3, :3], 1000 * POSE[:3, 3]]),
    ],
)
def test_other_ways_to_write_a_pose(tmp_path, text):
    (path := tmp_path / "pose.txt").write_text(text)
    np.testing.assert_allclose(read_pose(path), POSE, atol=1e-7)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no numbers"),
        ("NA 1 2\n3 4 5", "line 1: 'NA'"),
        ("1 2\n3 x", "line 2: 'x' is not a number"),
        ("1 2\n\n3", "line 3 has 1 numbers"),
        ("1,234.5; 2; 3", "ambiguous"),
        ("x,y,z\n1,2,3\n#N/A,2,3", "'#N/A' is not a number"),
        ("x,y,z\n1,2,\n3,4,", "names 3 columns"),
        ("1,2,3\n4,(0.5),6", r"'\(0.5\)' is not a number"),
        ("3\n1 2\n3 4", "counts 3 rows, and 2 follow"),
    ],
)
def test_bad_tables(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_table(text)


@given(
    separator=st.sampled_from([" ", "\t", ",", ";"]),
    newline=st.sampled_from(["\n", "\r\n"]),
    heading=st.sampled_from(["", "# depth maps\n", "timestamp filename\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    quote=st.sampled_from(["", '"']),
)
def test_an_index_reads_the_same_however_it_was_saved(separator, newline, heading, encoding, quote):
    entries = [(1305031229.528784, "depth/1305031229.528784.png"), (1305031230.0, "mes données/2 b.PNG")]
    text = heading + newline.join(f"{time}{separator}{quote}{name}{quote}" for time, name in entries)
    times, names = zip(*parse_index(decode(text.encode(encoding))), strict=True)
    assert list(times) == [time for time, _ in entries]
    assert all(spells(name, true) for name, (_, true) in zip(names, entries, strict=True))


def test_an_index_in_an_old_code_page_finds_its_images(tmp_path):
    (tmp_path / "données").mkdir()
    write_image(tmp_path / "données" / "a.png", np.full((48, 64), 5000, np.uint16))
    (tmp_path / "depth.txt").write_text("1.5 données/a.png", "cp1252")
    assert open_recording(tmp_path).capture(0).depth[0, 0] == 5000


def test_the_heading_that_pandas_counts_out_is_no_point():
    assert parse_table("0,1,2\n0.5,0.25,1\n4,5,6").values.tolist() == [[0.5, 0.25, 1], [4, 5, 6]]


def test_a_fixed_cameras_pose_in_millimetres_is_refused_unless_it_states_its_unit(tmp_path, refusal, run_cli):
    words = "track", "demo", "-m", "kettle", "--frames", 1, "--camera-pose", (path := tmp_path / "camera.txt")
    np.savetxt(path, placed((500, 0, 800)))
    assert "943 m away; lengths must be in metres" in refusal(*words)
    for unit, metres in (("mm", 0.5), ("m", 500)):
        np.savetxt(path, placed((500, 0, 800)), header=f"units: {unit}")
        assert json.loads(run_cli(*words)[1])["pose"][0][3] == pytest.approx(metres - 0.33, abs=0.01)


def test_a_unit_may_be_spelled_out_and_one_that_is_not_known_is_refused():
    words = {"in metres": 1, "in mm": 0.001, "Centimeters": 0.01, "inch": 0.0254, "in": 0.0254, "m, radians": 1}
    assert {each: stated_unit(f"# units: {each}\n1 0 0") for each in words} == words
    with pytest.raises(InputError, match="not 'ft'"):
        stated_unit("# units: ft")


def test_a_column_of_remarks_is_ignored_and_a_bad_time_is_not():
    assert parse_table("x,y,z,note\n1,2,3,checked twice\n4,5,6,").values.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert parse_index("1.5,depth/a.png,checked") == [(1.5, "depth/a.png")]
    with pytest.raises(InputError, match="line 1"):
        parse_index("n/a depth/a.png\n2 depth/b.png")


@pytest.mark.parametrize("separator", [" ", ",", ";", " | "])
def test_a_long_table_reads_as_a_short_one(separator):
    values = np.random.default_rng(0).normal(size=(2000, 3))
    table = parse_table("\n".join(["x y z", "2000", *(separator.join(map(str, row)) for row in values)]))
    np.testing.assert_array_equal(table.named("z", "x"), values[:, [2, 0]])


@given(st.text('0123456789.,;-e#[]xy \t\n\r"=:{}', max_size=60))
def test_any_text_gives_a_result_or_a_message(tmp_path_factory, text):
    (path := tmp_path_factory.getbasetemp() / "any.txt").write_text(f"fx{text}")
    for parse in (lambda: parse_table(text).values.size, lambda: [parse_index(text)], lambda: read_lens(path)):
        try:
            outcome = parse()
        except InputError as error:
            outcome = str(error)
        assert outcome


K = [500.5, 0, 320.25, 0, 510, 240, 0, 0, 1]
LENS_FORMS = {
    "matrix": "500.5 0 320.25\n0 510 240\n0 0 1",
    "by columns": "500.5 0 0\n0 510 0\n320.25 240 1",
    "4x4": "500.5 0 320.25 0\n0 510 240 0\n0 0 1 0\n0 0 0 1",
    "four numbers": "# fx fy cx cy\n500.5;510;320.25;240",
    "headed": "fx,cx,fy,cy\n500.5,320.25,510,240",
    "keys": "fx = 500.5\nfy=510\ncx: 320.25\ncy:240",
    "Open3D": json.dumps({"intrinsic_matrix": np.reshape(K, (3, 3)).T.ravel().tolist()}),
    "BOP": json.dumps({"0": {"cam_K": K, "depth_scale": 1}, "1": {"cam_K": K, "depth_scale": 1}}),
    "RealSense": json.dumps(
        {"color": {"K": [99, *K[1:]]}, "depth": {"fx": 500.5, "fy": 510, "ppx": 320.25, "ppy": 240}}
    ),
    "rostopic": f"header:\n  seq: 1\nD: [0, 0, 0, 0, 0]\nK: {K}\n---\n",
    "OpenCV": f"%YAML:1.0\n---\ncamera_matrix: !!opencv-matrix\n   rows: 3\n   dt: d\n   data: {K}",
}


@pytest.mark.parametrize("form", LENS_FORMS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_forms_of_intrinsics(tmp_path, form, encoding):
    (path := tmp_path / "caméra 1.TXT").write_bytes(LENS_FORMS[form].replace("\n", "\r\n").encode(encoding))
    assert read_lens(path) == read_lens("500.5,510,320.25,240") == Lens(Intrinsics(500.5, 510, 320.25, 240))


@pytest.mark.parametrize("suffix", [".yaml", ".xml", ".json"])
def test_what_opencv_writes(tmp_path, suffix):
    storage = cv2.FileStorage(str(path := tmp_path / f"camera{suffix}"), cv2.FILE_STORAGE_WRITE)
    storage.write("calibration_time", "Thu 31 Dec: 10:00 = noon")
    storage.write("camera_matrix", np.reshape(K, (3, 3)).astype(float))
    storage.write("distortion_coefficients", np.array([[0.1, 0, 0, 0, 1e-3]]))
    storage.write("depth_scale", 1e-4)
    storage.release()
    assert read_lens(path) == Lens(Intrinsics(500.5, 510, 320.25, 240), (0.1, 0, 0, 0, 1e-3))
    assert declared_depth_scale(path) == 1e-4


@pytest.mark.parametrize(
    "text",
    [
        '{"fx": "570", "depth_scale": "0.00025"}',
        '{"fx": 570, "depthScale": "0,00025"}',
        '{"0": {"cam_K": [], "depth_scale": 0.25}}',
        "fx: 570\n# depth_scale: 0.001\ndepth_scale: '4000'",
        "fx,fy,cx,cy,depth_scale\n570,570,320,240,2.5e-4",
    ],
)
def test_the_forms_of_a_depth_scale(tmp_path, text):
    (path := tmp_path / "camera").write_text(text)
    assert declared_depth_scale(path) == 0.00025


def test_a_depth_scale_that_is_no_number_is_not_passed_over(tmp_path):
    (path := tmp_path / "camera").write_text('{"fx": 570, "depth_scale": -1}')
    with pytest.raises(InputError, match="depth_scale must be"):
        declared_depth_scale(path)


def test_a_ros_calibration_keeps_its_distortion_and_size(tmp_path):
    text = f"image_width: 640\nimage_height: 480\ncamera_matrix:\n  data: {K}\ndistortion_model: plumb_bob\n"
    (path := tmp_path / "camera.yaml").write_text(f"{text}distortion_coefficients:\n  data: [0.1, -0.2, 0, 0, 1e-3]")
    assert (read_lens(path).distortion, read_lens(path).shape) == ((0.1, -0.2, 0, 0, 0.001), (480, 640))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 2 3", "3 numbers"),
        ("0.8 0.8 0.5 0.5", "in pixels"),
        ("500 500\n320 240", "ambiguous"),
        ("fx: 5", "no fx, fy"),
    ],
)
def test_bad_intrinsics(tmp_path, text, cause):
    (path := tmp_path / "K.txt").write_text(text)
    with pytest.raises(InputError, match=f"K.txt: .*{cause}"):
        read_lens(path)
