import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dotrack import InputError
from dotrack.recordings.simulated.scene import placed
from dotrack.recordings.text_tables import parse_table, read_pose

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
    ],
)
def test_bad_tables(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_table(text)
