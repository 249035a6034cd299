"""`track --stills` and `dotrack bop`."""

import csv
import json

import numpy as np
import pytest
from support import on_the_table, read_rows, write_bop, write_mesh

from dotrack.app.runs import bop
from dotrack.recordings.simulated.scene import Body, placed

PLACES = (-0.25, 0, 0), (0.25, 0.1, 0), (0, -9, 0), (0, -0.1, 0)
"""In the third image it is away."""


@pytest.fixture
def data(tmp_path, kettle, monkeypatch):
    def path(time):
        return placed(PLACES[round(30 * time)], yaw=4000 * time)

    recording = on_the_table(Body(kettle.mesh, path, object_id=5), frames=4)
    write_bop(tmp_path / "set/test/000007", recording, range(4))
    (tmp_path / "set/models").mkdir()
    write_mesh(tmp_path / "set/models/obj_000005.ply", kettle.mesh.rescaled(1000))
    monkeypatch.setattr(bop, "train", lambda mesh, units: kettle)
    return tmp_path / "set", recording


def results_in(path):
    rows = csv.DictReader(path.read_text().splitlines())
    return [
        (*(int(row[key]) for key in ("scene_id", "im_id", "obj_id")), np.array(row["t"].split(), float)) for row in rows
    ]


@pytest.mark.parametrize("more", [(), ("--instances", "all")])
def test_each_still_is_searched_anew(run_cli, data, more):
    folder, recording = data
    rows = read_rows(run_cli("track", folder / "test/000007", "-m", "kettle", "--stills", *more)[1])
    assert [row["state"] for row in rows] == ["tracking", "tracking", "lost", "tracking"]
    for row in (rows[0], rows[1], rows[3]):
        np.testing.assert_allclose(row["pose"], recording.reference_pose(row["frame"], 5), atol=0.03)


def test_stills_have_no_first_pose(refusal, data):
    assert "--stills" in refusal("track", data[0] / "test/000007", "-m", "kettle", "--stills", "--init", "1,1")


def test_a_data_set_is_searched_and_a_run_that_was_cut_is_resumed(run_cli, data, tmp_path, monkeypatch):
    (folder, recording), output = data, tmp_path / "results.csv"
    assert run_cli("bop", folder, "-o", output)[0] == 0
    whole = results_in(output)
    assert [row[:3] for row in whole] == [(7, 0, 5), (7, 1, 5), (7, 3, 5)]
    for _, image, _, position in whole:
        np.testing.assert_allclose(position, 1000 * recording.reference_pose(image, 5)[:3, 3], atol=5)
    kept = "".join(output.read_text().splitlines(keepends=True)[:2])
    output.write_text(kept)
    monkeypatch.delattr(bop, "train")
    assert "Resuming after 1 of 4" in run_cli("bop", folder, "-o", output)[2]
    assert output.read_text().startswith(kept)
    np.testing.assert_equal(results_in(output), whole)


def test_targets_choose_the_images(run_cli, data, tmp_path):
    (targets := tmp_path / "targets.json").write_text(
        json.dumps([{"scene_id": 7, "im_id": 1, "obj_id": 5, "inst_count": 1}])
    )
    run_cli("bop", data[0], "-o", tmp_path / "results.csv", "--targets", targets)
    assert [row[:3] for row in results_in(tmp_path / "results.csv")] == [(7, 1, 5)]


@pytest.mark.parametrize(
    ("targets", "cause"),
    [
        ('[{"scene_id": 8, "im_id": 0}]', "scene 8"),
        ('[{"scene_id": 7}]', "im_id"),
        ("[]", "no image"),
        ("3", "not a list"),
        ('[{"scene_id": 7, "im_id": Infinity}]', "infinity"),
    ],
)
def test_bad_targets_are_named(refusal, data, tmp_path, targets, cause):
    (tmp_path / "targets.json").write_text(targets)
    assert cause in refusal("bop", data[0], "-o", tmp_path / "results.csv", "--targets", tmp_path / "targets.json")


def test_another_file_is_not_added_to(refusal, data, tmp_path):
    (output := tmp_path / "results.csv").write_text("my notes\n")
    assert "not from an earlier run" in refusal("bop", data[0], "-o", output)
    assert output.read_text() == "my notes\n"
