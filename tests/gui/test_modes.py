import json
import subprocess
import sys

import cv2
import numpy as np
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtGui import QWheelEvent
from support import write_image

from dotrack.app.problems import samples
from dotrack.recordings.images import read_image


def run_and_save(user, page, path):
    page.sample_button.click()
    user.until(page.save_button.isEnabled)
    user.picks(path)
    page.save_button.click()
    user.wait_for_tasks()
    return path


def test_register(user, tmp_path):
    user.window.tabs.setCurrentIndex(1)
    page = user.window.register_page
    np.testing.assert_allclose(
        np.loadtxt(run_and_save(user, page, tmp_path / "a.txt")), samples.SAMPLE_SHAPE_POSE, atol=0.01
    )
    assert page.slider.maximum() > 10
    page.slider.setValue(0)
    assert page.step.text().startswith("Step 0 of")
    run_and_save(user, page, tmp_path / "a.dotrack")
    np.savetxt(tmp_path / "scene.xyz", samples.sample_scene()[:800])
    for name in ("a.dotrack", "scene.xyz"):
        user.drop(tmp_path / name)
    page.run_button.click()
    user.until(lambda: "of the scene's 800 points" in page.report.text())
    assert page.outcome.found.score > 0.98


def test_camera_pose(user, tmp_path):
    user.window.tabs.setCurrentIndex(2)
    page = user.window.pnp_page
    saved = json.loads(run_and_save(user, page, tmp_path / "a.json").read_text())
    np.testing.assert_allclose(saved["pose"], samples.SAMPLE_CAMERA_POSE, atol=0.01)
    page.method.setCurrentText("DO alone")
    user.until(lambda: page.report.text().count(" ms") == 2)
    np.savetxt(tmp_path / "matches.txt", np.hstack(samples.sample_matches()[:2])[:300])
    user.drop(tmp_path / "matches.txt")
    page.run_button.click()
    user.until(lambda: "intrinsics are both needed" in user.banner.label.text())
    page.intrinsics.choose("570,570,319.5,239.5")
    page.method.setCurrentIndex(0)
    page.run_button.click()
    user.until(lambda: "of 300 matches agree" in page.report.text())
    assert not page.view.grab().isNull()


def test_denoise(user, tmp_path, scene_folder):
    user.window.tabs.setCurrentIndex(3)
    page = user.window.denoise_page
    psnr = cv2.PSNR(read_image(run_and_save(user, page, tmp_path / "a.png")), samples.sample_image())
    assert psnr > 33
    assert f"{psnr:.1f} dB" in page.after.caption
    still = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False
    fitted = page.after.to_widget().m11()
    page.before.wheelEvent(QWheelEvent(QPointF(200, 300), QPointF(), QPoint(), QPoint(0, 480), *still))
    assert page.after.to_widget().m11() > 2 * fitted
    write_image(tmp_path / "noisy.png", samples.with_noise(samples.sample_image(), "random", 0.2))
    user.drop(tmp_path / "noisy.png")
    assert "random noise in about 20%" in page.report.text()
    user.drop(scene_folder)
    user.until(lambda: user.session.shown)
    user.window.menus.depth_action.trigger()
    user.until(lambda: "holes" in page.report.text())
    assert "stay unmeasured" in page.report.text()
    page.max_hole.setValue(999)
    user.until(lambda: page.outcome.cleaned.image.all())


def test_the_window_comes_up_without_the_slow_libraries_that_only_some_work_needs():
    code = "import sys, dotrack.app.gui.launch; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    of_scipy = {"scipy.interpolate", "scipy.linalg", "scipy.ndimage", "scipy.spatial"}
    assert not {*of_scipy, "numba", "qtawesome", "trimesh", "open3d", "av"} & set(loaded)
