"""The Scan page."""

import pytest
import trimesh
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QMessageBox
from scan_support import TOY, turntable_folder

from dotrack.models import library


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return turntable_folder(tmp_path_factory.mktemp("scan"))


@pytest.fixture
def page(user):
    user.window.scan_action.trigger()
    return user.window.scan_page


def click(user, page, folder, column, row):
    user.drop(folder)
    user.until(lambda: page.camera_view.picture is not None)
    user.qtbot.mouseClick(page.camera_view, Qt.MouseButton.LeftButton, pos=user.at(page.camera_view, column, row))
    user.wait_for_tasks()


def test_click_trim_save_and_track(user, page, folder, tmp_path, monkeypatch):
    previews = []
    page.scanning.grown.connect(previews.append)
    click(user, page, folder, 160, 120)
    assert len(previews[-1].mesh.triangles) > len(previews[0].mesh.triangles)
    assert "○" not in page.sides.text()
    page.trim_box.cuts["Bottom"].setValue(10)
    monkeypatch.setattr(QMessageBox, "exec", lambda _: QMessageBox.StandardButton.Cancel)
    assert not user.window.close()
    user.picks(tmp_path / "toy.ply")
    page.save_button.click()
    assert trimesh.load(tmp_path / "toy.ply").extents[2] == pytest.approx(TOY.extent[2] - 0.01, abs=0.003)
    assert page.may_leave()
    page.name.setText("toy")
    page.track_button.click()
    assert user.result("toy").score > 0.8
    assert "toy" in library.named_models()


def test_a_click_on_the_table_says_so_and_another_can_follow(user, page, folder):
    click(user, page, folder, 160, 215)
    assert "on the table" in user.banner.label.text()
    assert page.start_button.text() == "Start scanning"
    assert page.camera_view.tool


def test_a_recording_that_is_opened_for_scanning_waits_though_objects_are_tracked(played, page, folder, scene_folder):
    played.answers("Discard")
    played.drop(folder)
    assert played.session.targets
    assert not played.session.playing
    played.settle()
    assert played.session.shown.position == 0
    played.window.tabs.setCurrentIndex(0)
    played.drop(scene_folder)
    assert played.result("kettle", 39)


def test_the_demo_is_stopped_taken_up_and_started_again(user, page, monkeypatch):
    numbers = []
    page.scanning.frame_done.connect(lambda frame, _: numbers.append(frame.number))
    page.demo_button.click()
    for _ in range(2):
        user.until(lambda seen=len(numbers): len(numbers) > seen + 12)  # noqa: B008
        page.start_button.click()
        user.wait_for_tasks()
        assert "missing" in page.report.text()
        assert page.start_button.text() == "Scan more"
        page.start_button.click()
    assert numbers == sorted(numbers)
    monkeypatch.setattr(QMessageBox, "exec", lambda _: QMessageBox.StandardButton.Discard)
    page.again_button.click()
    user.wait_for_tasks()
    assert (page.trimmed, page.start_button.text()) == (None, "Start scanning")
