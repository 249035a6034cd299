import os
import time

import pytest
from PyQt6.QtWidgets import QInputDialog, QMessageBox
from support import error_mm, write_mesh

from dotrack import CancelledError
from dotrack.app.startup import precompile
from dotrack.core.geometry import solids
from dotrack.models.library import BUNDLED, library_folder


def test_train_from_the_menu_while_tracking_then_track_the_result(user, kettle_file, scene_folder, demo, kettle):
    user.drop(BUNDLED / "hat.dotrack")
    user.drop(scene_folder)
    user.page.transport.loop_action.trigger()
    user.window.train_action.trigger()
    dialog = user.window.train_dialog
    dialog.mesh.choose(str(kettle_file))
    user.wait_for_tasks()
    assert "158.0 mm" in dialog.size_label.text()
    assert dialog.preview.picture[:, :, 3].mean() > 30
    dialog.units.setCurrentText("Metres")
    dialog.train_button.click()
    user.until(lambda: "check the mesh's units" in dialog.status.text())
    dialog.units.setCurrentText("Millimetres")
    dialog.train_button.click()
    user.until(lambda: "Fine maps" in dialog.status.text() and "s left" in dialog.status.text())
    position = user.session.shown.position
    user.until(lambda: user.session.shown.position != position)
    user.page.transport.play_action.trigger()
    user.until(dialog.track_button.isEnabled)
    errors = dialog.plot.curves[0].getData()[1]
    assert list(errors) == sorted(errors, reverse=True)
    assert all(word in dialog.status.text() for word in ("Self-test", "Symmetry", "in the library"))
    dialog.track_button.click()
    user.page.transport.rewind_action.trigger()
    assert error_mm(kettle, user.result("my kettle", 10).pose, demo.reference_pose(10, 1)) < 3


@pytest.mark.parametrize("how", ["cancel", "close the window"])
def test_stopping_a_training_leaves_no_file(user, kettle_file, how):
    user.drop(kettle_file)
    dialog = user.window.train_dialog
    dialog.train_button.click()
    user.until(lambda: "Coarse maps" in dialog.status.text())
    questions = user.answers("Discard")
    dialog.close_button.click() if how == "cancel" else user.window.close()
    assert questions == ([] if how == "cancel" else ["The training is not finished."])
    user.wait_for_tasks()
    assert not list(library_folder().iterdir())


def test_the_library_imports_renames_and_deletes(user, monkeypatch):
    user.window.add_action.trigger()
    dialog = user.window.library_dialog

    def names_after(button):
        button.click()
        user.wait_for_tasks()
        return [dialog.models.item(row).text() for row in range(dialog.models.count())]

    user.wait_for_tasks()
    assert not dialog.delete_button.isEnabled(), "a bundled model stays"
    assert not dialog.models.item(0).icon().isNull()
    user.picks(BUNDLED / "hat.dotrack")
    assert names_after(dialog.import_button) == ["can", "clamp", "hat", "kettle", "hat-2"]
    for name, cause in (("kettle", "already"), ("../up", "must not")):
        monkeypatch.setattr(QInputDialog, "getText", lambda *_, name=name, **__: (name, True))
        assert names_after(dialog.rename_button)[-1] == "hat-2"
        assert cause in dialog.details.text()
    monkeypatch.setattr(QInputDialog, "getText", lambda *_, **__: ("sombréro & co", True))
    assert names_after(dialog.rename_button)[-1] == "sombréro & co"
    monkeypatch.setattr(QMessageBox, "exec", lambda _: QMessageBox.StandardButton.Yes)
    assert names_after(dialog.delete_button) == ["can", "clamp", "hat", "kettle"]


@pytest.mark.skipif(os.name == "nt", reason="looks for child processes")
def test_a_first_compilation_shows_progress_and_can_be_stopped(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(precompile, "_stamp", lambda part: tmp_path / "never")
    deadline = time.monotonic() + 200

    def stop_once_it_moves(progress):
        assert time.monotonic() < deadline
        if progress.fraction > 0:
            raise CancelledError

    with pytest.raises(CancelledError):
        precompile.ensure_compiled("the tracker", stop_once_it_moves)
    assert not list(tmp_path.rglob("*.ready"))


def test_ambiguous_units_are_asked_about_until_they_are_chosen(user, tmp_path):
    user.drop(write_mesh(tmp_path / "bolt.stl", solids.box(11.5, 10, 16)))
    dialog = user.window.train_dialog
    assert "may be 11.5 x 10.0 x 16.0 mm (millimetres)" in dialog.status.text()
    dialog.units.setCurrentText("Millimetres")
    assert "ambiguous" not in dialog.status.text()
