"""Saved work, and poses that are exported and loaded again."""

import json
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from support import ROOT, content, error_mm

import dotrack
from dotrack.app.document.document import Document
from dotrack.app.document.loading import load_poses, put_poses
from dotrack.app.document.rows import UNCERTAIN, as_row
from dotrack.app.document.work_file import Origin, Work, read_work, save_work
from dotrack.app.results.exports import export_poses
from dotrack.app.runs.run import Target, subjects_of
from dotrack.app.runs.sources import NO_OPTIONS, SourceOptions
from dotrack.core.errors import CancelledError, InputError
from dotrack.recordings.writers.base import FramePoses

FORMATS = {
    "a.jsonl": None,
    "a.csv": None,
    "a.tum": None,
    "a.bop.csv": "bop",
    "a": "matrices",
    "a.db3": None,
    "a.mcap": None,
}


def quietly(progress):
    pass


@pytest.fixture
def recording(scene_folder):
    return dotrack.open_recording(scene_folder)


@pytest.fixture
def document(recording, kettle, hat):
    """The true poses. Frames 20 to 24 are blank, and the hat is lost in 30."""
    made = Document.of(recording.numbers, {"kettle": Target(kettle), "hat": Target(hat, "reference:2")})
    edit = made.begin("Fill")
    for position, number in enumerate(recording.numbers):
        for object_id, name in enumerate(() if 20 <= number < 25 else made.targets, 1):
            result = dotrack.TrackResult(
                dotrack.State.TRACKING, 0.5, recording.reference_pose(number, object_id), 0.25, 0.875, 3
            )
            if (name, number) == ("hat", 30):
                result = dotrack.TrackResult(dotrack.State.LOST, 0, None, 1, 0, 3)
            edit.write(name, position, as_row(result, FramePoses(number, number / 30, {}), is_correction=number == 25))
    return made


@pytest.fixture
def saved(document, recording, tmp_path):
    save_work(Work(Origin.of(recording, recording.name, NO_OPTIONS), document, 7), path := tmp_path / "a.dotwork")
    return path


def test_work_comes_back_whole(saved, document, recording, kettle):
    work = read_work(saved)
    assert content(work.on(recording)) == content(document)
    assert (work.position, work.origin) == (7, Origin.of(recording, recording.name, NO_OPTIONS))
    np.testing.assert_array_equal(work.document.targets["kettle"].model.parts.fine.maps, kettle.parts.fine.maps)


def test_work_of_version_1_opens_and_its_model_tracks():
    work = read_work(ROOT / "tests" / "fixtures" / "work1" / "tracked.dotwork")
    with work.origin.options.open_recording(work.origin.name) as recording:
        assert Origin.of(recording, work.origin.name, NO_OPTIONS).fingerprint == work.origin.fingerprint
        document, frame = work.on(recording), recording.read(recording.numbers[2])
    ((name, target),) = document.targets.items()
    rows = document.rows(name)
    assert rows["is_correction"].tolist() == [False, True, False]
    result = dotrack.Tracker(target.model, rows["pose"][1]).track(frame.depth, frame.intrinsics, frame.depth_scale)
    assert error_mm(target.model, result.pose, rows["pose"][2]) < 3


def test_a_recording_that_moved_with_the_work_is_found_and_a_calibration_file_is_not_needed(
    document, scene_folder, tmp_path
):
    scene, lens = shutil.copytree(scene_folder, tmp_path / "old" / "scene"), tmp_path / "lens.txt"
    lens.write_text("571 571 319.5 239.5")
    options = SourceOptions(str(lens), 0.0001)
    save_work(Work(Origin.of(options.open(str(scene)), str(scene), options), document), tmp_path / "old" / "a.dotwork")
    (tmp_path / "old").rename(tmp_path / "new")
    lens.unlink()
    origin = read_work(tmp_path / "new" / "a.dotwork").origin
    assert origin.calibrated(tmp_path / "copies").open(origin.name).read(10).intrinsics.fx == 571


def test_another_recording_is_refused(saved, can_folder):
    with pytest.raises(InputError, match="another recording, as it has no frame 10"):
        read_work(saved).on(dotrack.open_recording(can_folder))


def rewritten(path, **changes):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["work.json"] = json.dumps(json.loads(members["work.json"]) | changes)
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: rewritten(path, version=2), "newer format version 2.*upgrade"),
        (lambda path: rewritten(path, models=[]), "damaged"),
        (lambda path: rewritten(path, options={"lens": 1}), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-900]), "damaged or cut short"),
        (lambda path: path.write_bytes(path.read_bytes().replace(path.read_bytes()[9000:9010], bytes(10))), "damaged"),
        (lambda path: path.write_text(""), "not a file of saved work"),
    ],
)
def test_a_damaged_or_newer_file_is_named_and_left_alone(saved, spoil, message):
    spoil(saved)
    before = saved.read_bytes()
    with pytest.raises(InputError, match=f"a.dotwork: .*{message}"):
        read_work(saved)
    assert saved.read_bytes() == before


@pytest.mark.parametrize("name", FORMATS)
def test_every_export_can_be_loaded(document, recording, tmp_path, name):
    export_poses(document, subjects_of(recording, document.targets), tmp_path / name, FORMATS[name], quietly)
    loaded = Document.of(recording.numbers, document.targets)
    for path in tmp_path.iterdir():
        put_poses(loaded.begin("Load"), load_poses(path, recording, loaded.targets, quietly))
    for each in document.targets:
        ours, theirs = loaded.rows(each), document.rows(each)
        np.testing.assert_allclose(ours["pose"], theirs["pose"], atol=1e-6)
        posed = theirs["state"] >= UNCERTAIN
        np.testing.assert_allclose(ours["time"][posed], theirs["time"][posed], atol=1e-5)
        for field in ("state", "confidence", "track") if name in ("a.jsonl", "a.csv") else ():
            np.testing.assert_array_equal(ours[field], theirs[field])
        assert (ours["state"][posed] == (UNCERTAIN if "bop" in name else theirs["state"][posed])).all()


def test_a_spreadsheets_csv_loads_with_the_librarys_models_and_a_bad_line_is_named(document, recording, tmp_path):
    export_poses(document, subjects_of(recording, document.targets), path := tmp_path / "a.csv", None, quietly)
    text = path.read_text().replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    path.write_text(text, "utf-16")
    np.testing.assert_allclose(
        load_poses(path, recording, {}, quietly)["hat"].rows["pose"], document.rows("hat")["pose"], atol=1e-6
    )
    for old, new, message in (
        ("\n11;", "\n1.100;", "line 4: 1.100 is not a whole"),
        ("\n39;", "\n77;", "no frame 77"),
        ("hat", "cap", "add the model"),
    ):
        path.write_text(text.replace(old, new), newline="")
        with pytest.raises(InputError, match=f"a.csv: .*{message}"):
            load_poses(path, recording, {}, quietly)


def test_a_partial_export_says_what_it_lacks(document, recording, tmp_path):
    report = export_poses(document, subjects_of(recording, document.targets), tmp_path / "a.csv", "bop", quietly)
    assert "only 25 of the 30 frames" in report.summary
    assert report.caveats == [
        "kettle is not tracked in 5 frames (20 to 24).",
        "hat is not tracked in 5 frames (20 to 24); lost in 1 frame (30).",
        "kettle is written as obj_id 1. To choose, name the model like obj_000005.",
    ]


def test_a_cancelled_export_leaves_the_earlier_file(document, recording, tmp_path):
    def cancel(progress):
        raise CancelledError

    (path := tmp_path / "a.csv").write_text("earlier")
    with pytest.raises(CancelledError):
        export_poses(document, subjects_of(recording, document.targets), path, None, cancel)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]


KILLED_EXPORT = """
import os, sys, pathlib, dotrack
from dotrack.app.document.work_file import read_work
from dotrack.app.drawing.overlay import Style
from dotrack.app.results.exports import export_video
work = read_work(path := pathlib.Path(sys.argv[1]))
recording = dotrack.open_recording(work.origin.name)
kill = lambda progress: progress.fraction > 0.8 and os._exit(9)
export_video(work.on(recording), recording, Style(), path.with_name("a.mp4"), kill)
"""


def test_a_killed_video_export_leaves_nothing(saved):
    assert subprocess.run([sys.executable, "-c", KILLED_EXPORT, saved], check=False).returncode == 9
    assert list(saved.parent.iterdir()) == [saved]
