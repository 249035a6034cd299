"""The real window, driven through its menus. Only the system's file dialogs are stood in for."""

import threading

import numpy as np
import pytest
from PyQt6.QtWidgets import QFileDialog
from support import error_mm

from dotrack import MultiTracker, State
from dotrack.app.gui.object_dialog import ObjectDialog
from dotrack.app.gui.window import MainWindow
from dotrack.app.overlay import STATE_COLOURS
from dotrack.models.library import library_folder

PATIENCE = 180_000


@pytest.fixture
def window(qtbot):
    window = MainWindow()
    qtbot.addWidget(window)
    window.shown = []
    window.session.frame_shown.connect(window.shown.append)
    window.show()
    yield window
    window.close()


@pytest.fixture
def choose_folder(monkeypatch):
    return lambda folder: monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(folder))


@pytest.fixture
def opened(window, qtbot, choose_folder, scene_folder):
    choose_folder(scene_folder)
    window.open_action.trigger()
    qtbot.waitUntil(lambda: bool(window.shown), timeout=PATIENCE)
    return window


def play_to_the_end(window, qtbot):
    qtbot.waitUntil(lambda: not window.session.playing, timeout=PATIENCE)
    assert window.shown[-1].tracked.frame.number == 39
    return window.shown[-1]


@pytest.mark.parametrize("first_pose", ["Find it automatically", "The recording's own, for object 1"])
def test_open_choose_a_model_and_watch(opened, qtbot, demo, kettle, monkeypatch, first_pose):
    threads, track = set(), MultiTracker.track
    monkeypatch.setattr(MultiTracker, "track", lambda *given: threads.add(threading.current_thread()) or track(*given))
    opened.add_action.trigger()
    dialog = opened.findChild(ObjectDialog)
    dialog.model.setCurrentText("kettle")
    dialog.pose.setCurrentText(first_pose)
    assert dialog.pose.currentText() == first_pose
    dialog.accept()
    last = play_to_the_end(opened, qtbot)

    pose = last.tracked.results["kettle"].pose
    assert error_mm(kettle, pose, demo.reference_pose(39, 1)) < 3
    assert threads
    assert threading.main_thread() not in threads
    assert opened.objects.topLevelItem(0).text(1) == State.TRACKING
    column, row = last.tracked.frame.intrinsics.project((pose @ (0, 0, 0.1, 1))[None, :3])[0].astype(int)
    green = STATE_COLOURS[State.TRACKING]
    for view in (opened.views.colour_view, opened.views.depth_view):
        assert np.all(view.item.image[row - 80 : row + 80, column - 80 : column + 80] == green, axis=2).sum() > 20


def test_pause_play_and_the_frame_rate(window, qtbot):
    window.demo_action.trigger()
    qtbot.waitUntil(lambda: "frames/s" in window.transport.rate.text(), timeout=PATIENCE)
    assert "simulated" in window.windowTitle()
    window.play_action.trigger()
    qtbot.wait(100)  # a frame may be on its way
    paused_at = window.shown[-1].position
    qtbot.wait(500)
    assert window.shown[-1].position == paused_at
    assert window.transport.rate.text() == "Paused"
    window.play_action.trigger()
    qtbot.waitUntil(lambda: window.shown[-1].position > paused_at + 5, timeout=PATIENCE)


def test_a_first_pose_from_a_file(opened, qtbot, demo, tmp_path):
    opened.add_action.trigger()
    dialog = opened.findChild(ObjectDialog)
    dialog.model.setCurrentText("hat")
    dialog.pose.setCurrentIndex(dialog.pose.count() - 1)
    np.savetxt(path := tmp_path / "pose.txt", 2 * demo.reference_pose(10, 2))
    dialog.pose_file.choose(str(path))
    dialog.accept()
    assert "pose.txt: the pose is not rigid" in dialog.problem.text()
    np.savetxt(path, demo.reference_pose(10, 2))
    dialog.accept()
    assert play_to_the_end(opened, qtbot).tracked.results["hat"].state is State.TRACKING
    opened.remove_action.trigger()
    assert opened.objects.topLevelItemCount() == 0


def test_train_from_the_menu_and_track_the_result(opened, qtbot, kettle_file):
    opened.train_action.trigger()
    dialog = opened.train_dialog
    dialog.mesh.choose(str(kettle_file))
    dialog.train_button.click()
    qtbot.waitUntil(lambda: 0 < dialog.bar.value() < 100, timeout=PATIENCE)
    qtbot.waitUntil(dialog.track_button.isEnabled, timeout=PATIENCE)
    assert "158.0 mm" in dialog.status.text()
    assert "Self-test" in dialog.status.text()
    assert (library_folder() / "my kettle.dotrack").exists()
    dialog.track_button.click()
    opened.findChild(ObjectDialog).accept()
    assert play_to_the_end(opened, qtbot).tracked.results["my kettle"].state is State.TRACKING


@pytest.mark.parametrize("how", ["cancel", "close the window"])
def test_stopping_a_training_leaves_no_file(window, qtbot, kettle_file, how):
    window.train_action.trigger()
    dialog = window.train_dialog
    dialog.mesh.choose(str(kettle_file))
    dialog.train_button.click()
    qtbot.waitUntil(lambda: dialog.bar.value() > 0, timeout=PATIENCE)
    dialog.close_button.click() if how == "cancel" else window.close()
    qtbot.waitUntil(lambda: "Cancelled" in dialog.status.text(), timeout=PATIENCE)
    assert not list(library_folder().iterdir())


def test_errors_are_shown_and_the_app_goes_on(window, qtbot, choose_folder, tmp_path):
    choose_folder(tmp_path)
    window.open_action.trigger()
    assert window.banner.isVisible()
    assert "scene_camera.json" in window.banner.label.text()
    window.train_dialog.mesh.choose(str(tmp_path / "gone.ply"))
    window.train_dialog.train_button.click()
    qtbot.waitUntil(lambda: "gone.ply: no such file" in window.train_dialog.status.text(), timeout=PATIENCE)
    window.demo_action.trigger()
    qtbot.waitUntil(lambda: bool(window.shown), timeout=PATIENCE)
    assert not window.banner.isVisible()
