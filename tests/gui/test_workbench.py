"""Reviewing, correcting and keeping the poses of a recording."""

import json
import shutil
import subprocess
import sys
import threading

import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QInputDialog
from support import content, degrees_between, two_kettles, write_bop

import dotrack
from dotrack.app.document.document import Document
from dotrack.app.document.rows import TRACKING
from dotrack.app.document.turning import turns_of
from dotrack.app.document.work_file import Origin, Work, read_work
from dotrack.app.gui.track.calibration_dialog import CalibrationDialog
from dotrack.app.gui.track.camera_dialog import CameraDialog
from dotrack.app.gui.track.keeping import COPY_SECONDS
from dotrack.app.gui.track.recovery import RecoveryCopy
from dotrack.app.gui.track.turn_dialog import TurnDialog
from dotrack.app.runs.run import Target
from dotrack.app.runs.sources import SourceOptions
from dotrack.models.library import BUNDLED

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def bench(user, can, can_folder):
    """The plain can, tracked in its first frames, and paused."""
    user.drop(can_folder)
    user.session.add(lambda: [Target(can)])
    user.until(lambda: user.session.shown and user.session.shown.position >= 4)
    user.go_to(0)
    user.settle()
    return user


@pytest.fixture
def slow_reading(monkeypatch):
    """Makes every frame that a task reads after its third wait, until the event is set."""
    go_on, read, reads = threading.Event(), dotrack.recordings.recording.Recording.read, []

    def slowly(*arguments):
        if threading.current_thread().name == "dotrack-task":
            reads.append(0)
            go_on.wait(60 * (len(reads) > 3))
        return read(*arguments)

    yield lambda: monkeypatch.setattr(dotrack.recordings.recording.Recording, "read", slowly) or go_on
    go_on.set()


def click(user, column, row):
    user.page.finding.click_action.trigger()
    user.qtbot.mouseClick(user.page.views.depth_view, LEFT, pos=user.at(user.page.views.depth_view, column, row))


def play_through(user, first, last):
    user.go_to(first)
    user.session.set_playing(True)
    user.until(lambda: user.session.shown.position >= last)
    user.session.set_playing(False)
    user.settle()


class Monkey:
    """Each method is something that a user may do, and checks what must hold of it."""

    def __init__(self, user, can, folder, rng):
        self.user, self.session, self.page, self.rng = user, user.session, user.page, rng
        self.can, self.path = can, folder / "work.dotwork"

    def seek(self):
        before = content(self.session.document)
        self.user.go_to(position := int(self.rng.integers(24)))
        self.page.transport.controls[self.rng.integers(2)].trigger() if self.rng.random() < 0.3 else None
        self.page.transport.jumps[self.rng.integers(2)].trigger() if self.rng.random() < 0.3 else None
        self.user.settle()
        assert content(self.session.document) == before, position
        for name, result in self.session.shown.tracked.results.items():
            np.testing.assert_array_equal(
                result.pose, self.session.document.result(name, self.session.shown.position).pose
            )

    def play(self):
        before, first = self.session.document.rows("can"), int(self.rng.integers(20))
        play_through(self.user, first, first + 3)
        stored = before["state"] > 0
        assert self.session.document.rows("can")[stored].tobytes() == before[stored].tobytes()

    def search(self):
        self._restart(self.page.finding.auto_action.trigger)

    def click(self):
        frame = self.session.shown.tracked.frame
        centre = self.session.recording.reference_pose(frame.number, 1) @ (*self.can.centre, 1)
        pixel = frame.intrinsics.project(centre[None, :3])[0] if self.rng.random() < 0.7 else (560, 420)
        self._restart(lambda: click(self.user, *pixel))

    def place(self):
        self.page.finding.hand_action.trigger()
        self.page.finding.done_action.trigger()

    def track_all(self):
        self.page.passes.whole_action.trigger()
        if self.rng.random() < 0.5:
            self.user.qtbot.wait(int(self.rng.integers(120)))
            self.page.status.cancel.click()

    def turn(self):
        if self.session.targets:
            turns, (first, last) = turns_of(self.can), sorted(self.rng.integers(24, size=2))
            self.page.editing.turn("can", range(first, last + 1), turns[self.rng.integers(len(turns))].motion)

    def unpin(self):
        self.page.editing.unpin_action.trigger()

    def remove(self):
        before = content(self.session.document)
        self.page.editing.remove_action.trigger()
        if before:
            self.page.editing.undo_action.trigger()
        assert content(self.session.document) == before

    def undo(self):
        if self.session.undo_stack.index() > 1:
            self.page.editing.undo_action.trigger()

    def redo(self):
        self.page.editing.redo_action.trigger()

    def save(self):
        self.user.picks(self.path)
        self.page.keeping.save_action.trigger()
        assert content(read_work(self.path).on(self.session.recording)) == content(self.session.document)
        assert not self.page.keeping.is_unsaved

    def _restart(self, act):
        before, position = self.session.document.rows("can"), self.session.shown.position
        act()
        self.user.settle()
        after = self.session.document.rows("can")
        if position and before["state"][position - 1] == after["state"][position] == TRACKING:
            is_new = after[position].tobytes() != before[position].tobytes()
            assert not is_new or degrees_between(after["pose"][position], after["pose"][position - 1]) < 20


@pytest.mark.parametrize("seed", range(3))
def test_whatever_is_done_can_be_undone_redone_and_saved_and_no_track_flips(bench, can, tmp_path, seed):
    session, editing, rng = bench.session, bench.page.editing, np.random.default_rng(seed)
    monkey, seen = Monkey(bench, can, tmp_path, rng), {}
    deeds = [name for name in vars(Monkey) if not name.startswith("_")]
    for deed in rng.permutation([*deeds, *deeds, *["seek", "undo"] * 4]):
        getattr(monkey, deed)()
        bench.settle()
        assert "bug" not in bench.banner.label.text()
        rows = session.document.rows("can")
        joined = (rows["state"][1:] == TRACKING) & (rows["state"][:-1] == TRACKING) & (np.diff(rows["track"]) == 0)
        assert not joined.any() or degrees_between(rows["pose"][1:][joined], rows["pose"][:-1][joined]).max() < 45
        assert seen.setdefault(session.document.version, content(session.document)) == content(session.document)
    last, steps = content(session.document), session.undo_stack.index()
    assert len(seen) > 6
    while editing.undo_action.isEnabled():
        editing.undo_action.trigger()
        assert seen.get(session.document.version, content(session.document)) == content(session.document)
    assert content(session.document) == [], "as it was opened"
    for _ in range(steps):
        editing.redo_action.trigger()
    assert content(session.document) == last
    monkey.save()
    bench.page.opening.close_action.trigger()
    bench.drop(monkey.path)
    assert content(session.document) == last


def test_playing_after_a_jump_keeps_the_turn_from_before_it(bench, can):
    for turn in (turns_of(can)[0], turns_of(can)[-1]):
        bench.page.editing.turn("can", range(24), turn.motion @ turns_of(can)[40].motion)
        play_through(bench, 15, 23)
        rows = bench.session.document.rows("can")
        assert (rows["state"][14], rows["state"][23]) == (0, TRACKING)
        assert degrees_between(rows["pose"][23], rows["pose"][3]) < 25
        bench.page.editing.undo_action.trigger()


def test_a_flip_is_jumped_to_and_turned_back(bench, can, monkeypatch):
    bench.page.passes.whole_action.trigger()
    bench.settle()
    right = bench.session.document.rows("can")["pose"]
    bench.page.editing.turn("can", range(10, 24), turns_of(can)[0].motion)
    bench.page.transport.later_action.trigger()
    bench.until(lambda: bench.session.shown.position == 10)
    bench.page.editing.turn_action.trigger()
    dialog = bench.window.findChild(TurnDialog)
    assert (dialog.first.value(), dialog.last.value()) == (110, 123)
    dialog.accept()
    assert degrees_between(bench.session.document.rows("can")["pose"], right).max() < 8
    monkeypatch.setattr(QInputDialog, "getText", lambda *_, **__: ("117", True))
    bench.page.transport.number_action.trigger()
    bench.until(lambda: bench.session.shown.tracked.frame.number == 117)


def test_a_click_that_misses_says_so_and_no_message_moves_the_pictures_or_follows_to_another_page(bench):
    view, before = bench.page.views.depth_view, content(bench.session.document)
    place = view.mapToGlobal(view.rect().center())
    bench.page.finding.click_action.trigger()
    bench.qtbot.wait(20)
    assert view.mapToGlobal(view.rect().center()) == place
    click(bench, 560, 420)
    bench.settle()
    assert "Nothing there is surely can" in bench.banner.label.text()
    assert (content(bench.session.document), view.mapToGlobal(view.rect().center())) == (before, place)
    bench.window.tabs.setCurrentIndex(3)
    assert not bench.banner.isVisible()
    bench.window.tabs.setCurrentIndex(0)
    assert bench.banner.isVisible()


def test_closing_asks_again_after_an_edit_that_follows_an_export(bench, can, tmp_path):
    bench.picks(tmp_path / "a.csv")
    bench.page.saving.poses_action.trigger()
    bench.wait_for_tasks()
    assert "of the 24 frames" in bench.banner.label.text()
    assert not bench.page.keeping.is_unsaved
    bench.page.editing.turn("can", range(3), turns_of(can)[0].motion)
    bench.answers("Cancel")
    assert not bench.window.close()
    bench.answers("Save")
    bench.picks(tmp_path / "gone" / "a.dotwork")
    assert not bench.window.close(), "a save that fails loses nothing"
    bench.picks(tmp_path / "a.dotwork")
    expected, recording = content(bench.session.document), bench.session.recording
    assert bench.window.close()
    assert content(read_work(tmp_path / "a.dotwork").on(recording)) == expected
    assert not list(RecoveryCopy.orphans(bench.window.shell.settings.folder))


def test_a_long_job_is_asked_about_and_can_be_cancelled(bench, tmp_path, slow_reading):
    go_on = slow_reading()
    bench.picks(tmp_path / "a.mp4")
    bench.page.saving.video_action.trigger()
    bench.until(bench.page.status.cancel.isVisible)
    questions = bench.answers("Cancel")
    assert not bench.window.close()
    bench.page.opening.close_action.trigger()
    assert questions == ["The export of the video is not finished."] * 2
    bench.page.status.cancel.click()
    go_on.set()
    bench.wait_for_tasks()
    assert (bench.banner.label.text(), list(tmp_path.iterdir())) == ("Cancelled.", [])


def test_a_name_without_its_ending_asks_before_it_replaces(bench, tmp_path):
    (path := tmp_path / "take 1.5.csv").write_text("earlier")
    bench.picks(tmp_path / "take 1.5", "CSV (*.csv)")
    for answer, is_kept in (("No", True), ("Yes", False)):
        questions = bench.answers(answer)
        bench.page.saving.poses_action.trigger()
        bench.wait_for_tasks()
        assert (questions, path.read_text() == "earlier") == ([f"{path} exists already. Replace it?"], is_kept)
    expected = bench.session.document.rows("can")["pose"]
    bench.page.passes.whole_action.trigger()
    bench.settle()
    bench.drop(path)
    np.testing.assert_allclose(bench.session.document.rows("can")["pose"], expected, atol=1e-6)


def test_saving_on_the_way_to_the_same_file_opens_what_was_saved(bench, can, tmp_path):
    bench.picks(path := tmp_path / "a.dotwork")
    bench.page.keeping.save_action.trigger()
    bench.page.editing.turn("can", range(3), turns_of(can)[0].motion)
    expected = content(bench.session.document)
    bench.answers("Save")
    bench.drop(path)
    assert (content(bench.session.document), bench.session.undo_stack.count()) == (expected, 0)


def test_poses_outlast_an_opening_that_fails_and_a_calibration_that_is_the_same(bench, tmp_path):
    expected = content(bench.session.document)
    bench.answers("Discard")
    bench.drop(tmp_path)
    bench.page.opening.calibration_action.trigger()
    bench.window.findChild(CalibrationDialog).accept()
    bench.wait_for_tasks()
    assert content(bench.session.document) == expected
    bench.answers("Cancel")
    assert not bench.window.close()


def test_each_trajectory_of_several_asks_before_it_replaces(bench, can, tmp_path):
    bench.session.add(lambda: [Target(can)])
    bench.settle()
    (other := tmp_path / "a.can.tum").write_text("earlier")
    bench.picks(tmp_path / "a.tum")
    questions = bench.answers("No")
    bench.page.saving.poses_action.trigger()
    bench.wait_for_tasks()
    assert (questions, other.read_text()) == ([f"{other} exists already. Replace it?"], "earlier")


def test_damaged_frames_are_stops_on_the_way_through_the_doubts(user, scene_folder, tmp_path):
    scene = shutil.copytree(scene_folder, tmp_path / "scene")
    for number in (15, 30):
        (scene / "depth" / f"{number:06d}.png").write_text("junk")
    user.drop(scene)
    user.drop(BUNDLED / "kettle.dotrack")
    user.go_to(0)
    user.page.passes.whole_action.trigger()
    user.settle()
    assert "not tracked in 2 frames (15, 30)" in user.banner.label.text()
    for number in (15, 30):
        user.page.transport.later_action.trigger()
        user.until(lambda: user.session.shown.tracked.frame.number == number)  # noqa: B023


def test_a_moved_recording_is_asked_for(user, scene_folder, tmp_path):
    user.drop(scene := shutil.copytree(scene_folder, tmp_path / "scene"))
    user.drop(BUNDLED / "kettle.dotrack")
    user.result("kettle")
    user.go_to(2)
    user.settle()
    user.picks(tmp_path / "a.dotwork")
    user.page.keeping.save_action.trigger()
    expected = content(user.session.document)
    user.page.opening.close_action.trigger()
    user.picks(scene.rename(tmp_path / "moved"))
    questions = user.answers("Open")
    user.drop(tmp_path / "a.dotwork")
    user.until(lambda: user.session.shown and user.session.shown.position == 2)
    assert questions == [f"The recording is no longer at {scene}."]
    assert content(user.session.document) == expected
    assert user.page.keeping.is_unsaved, "the file does not know the new place yet"


CRASH = """
import os, sys, dotrack
from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication
from dotrack.app.gui.launch import start
from dotrack.app.runs.run import Target
application = QApplication(["", "-platform", "offscreen"])
window = start(sys.argv[1], dotrack.open_recording(sys.argv[1]), [Target(dotrack.load_model("kettle"))])
keeping, watch = window.track_page.keeping, QTimer()
keeping.timer.setInterval(200)
watch.timeout.connect(lambda: keeping.copy.path.exists() and os._exit(9))
watch.start(20)
application.exec()
"""


def test_work_is_recovered_after_a_crash_and_never_taken_from_a_live_window(user, scene_folder):
    assert user.page.keeping.timer.interval() == 1000 * COPY_SECONDS <= 20_000
    assert subprocess.run([sys.executable, "-c", CRASH, scene_folder], check=False, timeout=200).returncode == 9
    for answer in ("Cancel", "Open"):
        questions = user.answers(answer)
        user.page.reopening.offer_recovery()
        assert len(questions) == 1
    user.result("kettle")
    assert user.page.keeping.is_unsaved
    folder = user.window.shell.settings.folder
    assert not list(RecoveryCopy.orphans(folder))
    user.answers("Discard")
    assert user.window.close()
    assert not list((folder / "recovery").iterdir())


def test_a_cameras_poses_are_exported_after_a_crash(played, tmp_path):
    folder, camera = played.window.shell.settings.folder, Origin("realsense:1", SourceOptions(), "camera")
    document, tracked = Document.of(None, played.session.document.targets), list(played.session.document.frames())
    for position, poses in enumerate(tracked):
        document.note(position, poses)
    left = RecoveryCopy(folder)
    left.write(Work(camera, document, 0, None))
    left.let_go()
    questions = played.answers("Open")
    played.picks(tmp_path / "poses.jsonl")
    played.page.reopening.offer_recovery()
    assert "realsense:1" in questions[0]
    lines = [json.loads(line) for line in (tmp_path / "poses.jsonl").read_text().splitlines()]
    assert [line["frame"] for line in lines] == [poses.number for poses in tracked]
    np.testing.assert_allclose(lines[-1]["pose"], tracked[-1].results["kettle"].pose, atol=1e-5)
    assert not left.path.exists()


def test_the_bar_for_placing_by_hand_shows_all_of_its_advice(played):
    played.window.resize(1024, 600)
    played.qtbot.wait(50)
    played.page.finding.hand_action.trigger()
    played.qtbot.wait(50)
    advice = played.page.finding._advice
    assert advice.height() >= advice.heightForWidth(advice.width())


def test_with_no_camera_the_recording_stays_and_the_reasons_are_given(bench):
    bench.page.opening.camera_action.trigger()
    bench.wait_for_tasks()
    dialog = bench.window.findChild(CameraDialog)
    assert dialog.title.text() == "No camera is connected"
    assert "Azure Kinect" in dialog.findings.toPlainText()
    assert bench.session.recording


def test_the_list_says_that_the_tracker_is_getting_ready(user, kettle):
    user.session.add(lambda: [Target(kettle)])
    assert "Getting the tracker ready" in user.page.objects.empty_text
    user.wait_for_tasks()
    assert not user.session.preparing


def test_a_model_is_exported_from_the_library(user, tmp_path):
    user.window.add_action.trigger()
    user.wait_for_tasks()
    user.picks(tmp_path / "copy.dotrack")
    user.window.library_dialog.export_button.click()
    user.wait_for_tasks()
    assert (tmp_path / "copy.dotrack").read_bytes() == (BUNDLED / "can.dotrack").read_bytes()


def test_every_copy_is_taken_up_saved_and_undone(user, tmp_path):
    user.drop(write_bop(tmp_path / "scene", two_kettles(frames=4), range(4)))
    user.drop(BUNDLED / "kettle.dotrack")
    user.until(lambda: user.session.shown and user.session.shown.position == 3 and not user.session.playing)
    before = content(user.session.document)
    user.page.editing.copies_action.trigger()
    user.page.passes.whole_action.trigger()
    user.settle()
    assert list(user.page.objects.rows) == ["kettle", "kettle#2"]
    first, second = map(user.session.document.rows, user.page.objects.rows)
    assert {*first["state"], *second["state"]} == {TRACKING}
    assert np.linalg.norm(first["pose"][:, :3, 3] - second["pose"][:, :3, 3], axis=1).min() > 0.1
    assert not {*first["track"]} & {*second["track"]}
    user.picks(path := tmp_path / "a.dotwork")
    user.page.keeping.save_action.trigger()
    assert [each.instances for each in read_work(path).document.targets.values()] == [None, None]
    for _ in range(2):
        user.page.editing.undo_action.trigger()
    assert content(user.session.document) == before
