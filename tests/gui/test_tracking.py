import csv
import threading
from functools import partial

import av
import numpy as np
import pytest
from PyQt6.QtCore import QPoint, Qt
from support import (
    OLD_SDK_POSES,
    OLD_SDK_RECORDINGS,
    error_mm,
    two_kettles,
    write_bop,
    write_folder,
    write_image,
    write_video,
)

from dotrack import MultiTracker, open_recording
from dotrack.app.drawing.overlay import STATE_COLOURS
from dotrack.app.gui import display, scene_view
from dotrack.app.gui.track.calibration_dialog import CalibrationDialog
from dotrack.app.gui.window import MainWindow
from dotrack.app.runs.placement import Placement
from dotrack.models.library import BUNDLED
from dotrack.recordings.images import read_image

LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton
KETTLE = BUNDLED / "kettle.dotrack"


def click_item(user, view, text):
    user.until(lambda: view.findItems(text, Qt.MatchFlag.MatchContains))
    (item,) = view.findItems(text, Qt.MatchFlag.MatchContains)
    user.qtbot.mouseClick(view.viewport(), LEFT, pos=view.visualItemRect(item).center())


def test_a_live_camera_is_tracked_recorded_and_filmed_and_a_stall_is_told(
    realsense, user, tmp_path, demo, kettle, clip
):
    click_item(user, user.page.start_view.cameras, realsense.serial)
    user.until(lambda: user.session.shown)
    user.window.add_action.trigger()
    click_item(user, user.window.library_dialog.models, "kettle")
    user.window.library_dialog.track_button.click()
    pose = user.result("kettle").pose
    assert min(error_mm(kettle, pose, demo.reference_pose(frame.number, 1)) for frame in clip) < 3
    for name, action in (("take", user.page.saving.record_action), ("live.mp4", user.page.saving.video_action)):
        user.picks(tmp_path / name)
        action.trigger()
    user.until(lambda: user.session.recorder.job.count > 5 and "frames/s" in user.page.status.rate.text())
    user.page.finding.click_action.trigger()
    user.qtbot.mouseClick(user.page.views.colour_view, LEFT, pos=user.at(user.page.views.colour_view, 600, 30))
    user.until(lambda: "tracked as before" in user.banner.label.text())
    assert user.result("kettle").track == 1, "a click that misses ends no track"
    realsense.flowing.clear()
    user.until(lambda: "reconnecting" in user.page.status.rate.text())
    assert "Check its cable" in user.banner.label.text()
    before = user.session.recorder.job.count
    realsense.flowing.set()
    user.until(lambda: user.session.recorder.job.count > before + 3)
    user.window.asks_before_closing = False
    user.window.close()  # in the middle of both
    assert len(list(open_recording(tmp_path / "take").frames())) > before + 3
    with av.open(tmp_path / "live.mp4") as video:
        assert next(video.decode(video=0)).width == 640


def test_replay_seek_and_export(user, scene_folder, demo, kettle, tmp_path, monkeypatch):
    threads, track = set(), MultiTracker.track
    monkeypatch.setattr(
        MultiTracker, "track", lambda *given, **named: threads.add(threading.current_thread()) or track(*given, **named)
    )
    user.drop(scene_folder)
    user.until(lambda: user.session.shown)
    assert not user.session.playing
    user.drop(KETTLE)
    assert user.session.playing, "a model sets it playing"
    transport, timeline = user.page.transport, user.page.transport.timeline
    transport.play_action.trigger()
    user.settle()  # or the seek could overtake the tracking of the first frame
    user.qtbot.mouseClick(timeline, LEFT, pos=QPoint(int(0.885 * timeline.width()), 10))
    user.until(lambda: user.session.shown.tracked.frame.number == 36)
    assert not user.session.shown.tracked.results, "seeking tracks nothing"
    transport.forward_action.trigger()
    assert error_mm(kettle, user.result("kettle", 37).pose, demo.reference_pose(37, 1)) < 3, "a step finds it again"
    transport.rewind_action.trigger()
    user.result("kettle", 10)
    transport.play_action.trigger()
    pose = user.result("kettle", 39).pose
    assert threading.main_thread() not in threads
    user.until(lambda: f"z {1000 * pose[2, 3]:.0f} mm" in user.page.objects.rows["kettle"].child(0).text(0))
    shown = user.result("kettle", 39)
    assert user.page.objects.rows["kettle"].child(2).text(0).endswith(f"%    track {shown.track}")
    scores, confidences = user.page.plots.confidence.curves
    user.until(lambda: np.isfinite(scores.getData()[1]).sum() == 30)
    assert confidences.getData()[0].tolist() == list(range(10, 40)), "by frame number"
    assert confidences.getData()[1][-1] == pytest.approx(shown.confidence)
    ends = {user.page.plots.position.curves[2]: 1000 * shown.pose[2, 3], user.page.plots.time.curves[0]: shown.ms}
    user.until(lambda: all(line.getData()[1][-1] == pytest.approx(end, rel=1e-3) for line, end in ends.items()))
    user.until(lambda: user.page.status.rate.text() == "Paused")
    for view in (user.page.views.colour_view, user.page.views.depth_view):
        assert np.all(view.picture == STATE_COLOURS["tracking"], axis=2).sum() > 100
        assert view.picture[400:, 400:].mean() > 40

    saving = user.page.saving
    for name, action in (
        ("a.csv", saving.poses_action),
        ("a.mp4", saving.video_action),
        ("a.png", saving.snapshot_action),
    ):
        user.picks(tmp_path / name)
        action.trigger()
        user.wait_for_tasks()
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [int(row["frame"]) for row in rows] == list(range(10, 40))
    assert float(rows[-1]["z"]) == pytest.approx(pose[2, 3], abs=1e-6)
    with av.open(tmp_path / "a.mp4") as video:
        assert len(list(video.decode(video=0))) == 30
    assert read_image(tmp_path / "a.png").shape == (480, 1280, 3)
    assert not user.page.keeping.is_unsaved


def test_loop_hide_look_and_remove(played):
    played.page.transport.loop_action.trigger()
    played.page.transport.play_action.trigger()
    for number in (12, 38, 12):
        played.until(lambda: abs(played.session.shown.tracked.frame.number - number) < 3)  # noqa: B023
    played.page.transport.play_action.trigger()
    played.page.objects.rows["kettle"].setCheckState(0, Qt.CheckState.Unchecked)
    played.until(lambda: not played.session.shown.pictures.labels)
    played.page.look.far.setValue(3)
    played.until(lambda: played.session.shown.near_far[1] == 3)
    view = played.page.views.depth_view
    played.qtbot.mouseMove(view, played.at(view, 500, 400))
    played.until(lambda: " mm" in view.caption)
    column, row, millimetres = (int(word.strip(",:")) for word in view.caption.split()[2:5])
    assert millimetres == played.session.shown.tracked.frame.depth[row, column] // 10
    played.page.editing.remove_action.trigger()
    played.until(lambda: not played.session.shown.tracked.results)
    assert not played.page.objects.rows


def test_a_click_and_the_hand_each_choose_an_object(user, tmp_path, kettle):
    recording = two_kettles()
    user.drop(write_bop(tmp_path / "scene", recording, [0]))
    user.drop(KETTLE)
    user.result("kettle")
    view, finding, frame = user.page.views.colour_view, user.page.finding, recording.read(0)
    truths = [recording.reference_pose(0, object_id) for object_id in (1, 2)]
    places = [user.at(view, *frame.intrinsics.project((truth @ (*kettle.centre, 1))[None, :3])[0]) for truth in truths]
    for truth, place in zip(truths, places, strict=True):
        finding.click_action.trigger()
        user.qtbot.mouseClick(view, LEFT, pos=place)
        user.until(lambda: error_mm(kettle, user.result("kettle").pose, truth) < 3)  # noqa: B023
    finding.hand_action.trigger()
    user.qtbot.wait(50)
    held = user.session.style.by_hand["kettle"]
    user.qtbot.mouseClick(
        view, LEFT, pos=user.at(view, *frame.intrinsics.project((truths[0] @ (*kettle.centre, 1))[None, :3])[0])
    )
    user.qtbot.mousePress(view, RIGHT, pos=QPoint(300, 100))
    user.qtbot.mouseMove(view, QPoint(100, 100))
    user.qtbot.mouseRelease(view, RIGHT)
    assert np.abs(user.session.style.by_hand["kettle"] - held)[:3, :3].max() > 0.5
    finding.done_action.trigger()
    user.until(lambda: error_mm(kettle, user.result("kettle").pose, truths[0]) < 3)


@pytest.mark.parametrize("works", [True, False])
def test_the_3d_view_or_its_absence(played, monkeypatch, works):
    if not works:
        monkeypatch.setattr(display, "opengl_version", lambda: None)
    elif not display.opengl_version():
        pytest.skip("there is no OpenGL")
    scene_view._opengl.cache_clear()
    played.page.view_actions[2].trigger()
    played.wait_for_tasks()
    view = played.page.views.scene_view
    if works:
        played.qtbot.wait(100)
        image = view.canvas.grabFramebuffer()
        colours = (image.pixelColor(x, y) for x in range(0, image.width(), 2) for y in range(0, image.height(), 2))
        assert sum(colour.green() > colour.red() + 60 for colour in colours) > 30
    else:
        assert "OpenGL does not work" in view.notice.text()
    scene_view._opengl.cache_clear()


def test_errors_are_plain_sentences_and_the_app_goes_on(user, tmp_path):
    (tmp_path / "<b>empty").mkdir()
    user.drop(tmp_path / "<b>empty")
    assert "<b>empty: not a recording" in user.banner.label.text()
    assert user.banner.label.textFormat() is Qt.TextFormat.PlainText
    (tmp_path / "bad.dotrack").write_text("no model")
    user.drop(tmp_path / "bad.dotrack")
    assert user.banner.label.text().endswith("or train one.")
    user.page.opening.demo_action.trigger()
    user.result("hat")
    assert not user.banner.isVisible()


def test_lacking_intrinsics_are_asked_for_until_they_are_right_and_then_remembered(user, tmp_path, clip):
    (tmp_path / "depth").mkdir()
    write_image(tmp_path / "depth" / "0.png", clip[0].depth)
    user.drop(tmp_path)
    dialog = user.window.findChild(CalibrationDialog)
    dialog.intrinsics.choose("570, 57O, 319.5, 239.5")
    dialog.accept()
    user.wait_for_tasks()
    assert dialog.isVisible()
    assert "57O" in dialog.problem.text()
    dialog.intrinsics.choose("570, 570, 319.5, 239.5")
    dialog.accept()
    user.until(lambda: user.session.shown)
    user.page.opening.close_action.trigger()
    user.drop(tmp_path)
    user.until(lambda: user.session.shown)
    assert not any(each.isVisible() for each in user.window.findChildren(CalibrationDialog))
    assert user.session.shown.tracked.frame.intrinsics == clip[0].intrinsics


@pytest.mark.parametrize("path", OLD_SDK_RECORDINGS, ids=lambda path: path.name)
def test_an_older_sdks_recording_is_replayed_at_the_right_poses(user, kettle, path):
    user.drop(path)
    user.drop(KETTLE)
    user.result("kettle", 5)
    poses = [user.session.document.at(position)["kettle"].pose for position in range(6)]
    assert max(map(partial(error_mm, kettle), poses, OLD_SDK_POSES)) < 3


def test_a_wrong_depth_unit_is_told_and_can_be_put_right(user, tmp_path, clip, demo, kettle):
    user.drop(write_folder(tmp_path / "take", [frame.depth * np.uint16(4) for frame in clip[:2]], clip[0].intrinsics))
    user.drop(KETTLE)
    user.until(lambda: "[File > Calibration > Depth unit] 0.00025" in user.banner.label.text())
    user.page.opening.calibration_action.trigger()
    dialog = user.window.findChild(CalibrationDialog)
    dialog.depth_scale.setCurrentText("0.25 mm (L515)")
    dialog.accept()
    assert error_mm(kettle, user.result("kettle", 1).pose, demo.reference_pose(11, 1)) < 3


def test_settings_and_recent_files_are_remembered_and_it_fits_a_small_screen(played, scene_folder):
    assert played.window.minimumSizeHint().width() <= 1024
    assert played.window.minimumSizeHint().height() <= 600
    played.window.menus.theme_actions["Dark"].trigger()
    played.page.view_actions[3].trigger()
    played.window.resize(1200, 650)
    played.window.asks_before_closing = False
    played.window.close()
    played.window.shell.theme.apply("Light")
    played.window = again = MainWindow()
    again.show()
    assert (again.width(), again.height()) == (1200, 650)
    played.until(lambda: again.palette().window().color().lightness() < 80)
    assert not again.track_page.view_actions[3].isChecked()
    click_item(played, again.track_page.start_view.recent, scene_folder.name)
    played.until(lambda: again.session.shown)


def test_work_that_is_held_back_is_let_go_by_a_paint(user):
    may_begin = user.window.shell.tasks.may_begin
    may_begin.clear()
    user.window.update()
    user.until(may_begin.is_set)


def test_a_video_is_tracked_from_a_pose_that_is_placed_by_hand(user, tmp_path, clip, demo, kettle):
    user.drop(write_video(tmp_path / "film.mp4", [each.colour for each in clip]))
    dialog = user.window.findChild(CalibrationDialog)
    assert "[Colour alone]" in dialog.problem.text()
    dialog.no_depth.setChecked(True)
    dialog.intrinsics.choose("570, 570, 319.5, 239.5")
    dialog.accept()
    user.until(lambda: user.session.shown)
    user.drop(KETTLE)
    user.until(lambda: "place it by hand (H)" in user.window.shell.banner.label.text())
    user.session.set_playing(False)
    user.go_to(0)
    user.page.finding.hand_action.trigger()
    user.page.finding._placement = Placement(kettle, clip[0], demo.reference_pose(10, 1))
    user.page.finding.done_action.trigger()
    user.wait_for_tasks()
    user.until(lambda: (result := user.session.document.at(0).get("kettle")) and result.state == "tracking")
    user.go_to(0)
    user.session.set_playing(True)
    user.until(lambda: (result := user.session.document.at(5).get("kettle")) and result.state == "tracking")
    assert error_mm(kettle, user.session.document.at(5)["kettle"].pose, demo.reference_pose(15, 1)) < 15
