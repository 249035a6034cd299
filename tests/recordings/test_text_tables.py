import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dotrack import InputError, Intrinsics, Lens
from dotrack.models.tables import decode, parse_index, parse_table
from dotrack.recordings.lens_files import read_lens
from dotrack.recordings.simulated.scene import placed
from dotrack.recordings.text_files import read_pose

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
    ],
    ids=["printed by NumPy", "JSON", "one line", "decimal commas"],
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
    assert parse_index(decode(text.encode(encoding))) == entries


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
