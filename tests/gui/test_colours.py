import numpy as np

import dotrack
from dotrack.models.library import BUNDLED


def play_kettle(user, scene_folder):
    user.drop(BUNDLED / "kettle.dotrack")
    user.drop(scene_folder)
    user.result("kettle", 39)
    user.until(lambda: not user.session.playing)


def test_the_learned_colours_outlast_a_jump_and_are_shown_and_saved(user, scene_folder, tmp_path):
    play_kettle(user, scene_folder)
    user.session.playback.seek(3)
    result, shaded = user.result("kettle", 13), user.session.shown
    user.page.look.shading.setCurrentText("Learned colours")
    user.page.look.shading.activated.emit(2)
    user.until(lambda: user.session.shown is not shaded)
    frame, body = shaded.tracked.frame, (result.pose @ (0, 0, 0.07, 1))[None, :3]
    column, row = frame.intrinsics.project(body)[0].astype(int)
    patch = np.s_[row - 20 : row - 5, column - 8 : column + 8]
    drawn = np.median(user.session.shown.pictures.depth[patch], axis=(0, 1))
    np.testing.assert_allclose(drawn, np.median(frame.colour[patch], axis=(0, 1)), atol=25)

    user.picks(tmp_path / "mine.dotrack")
    user.page.colours.save_action.trigger()
    user.wait_for_tasks()
    assert dotrack.load_model(tmp_path / "mine.dotrack").appearance.seen_share > 0.2


def test_with_the_switch_off_nothing_is_learned_and_nothing_written(user, scene_folder, tmp_path):
    user.page.colours.switch.click()
    play_kettle(user, scene_folder)
    user.picks(tmp_path / "mine.dotrack")
    user.page.colours.save_action.trigger()
    user.wait_for_tasks()
    assert not (tmp_path / "mine.dotrack").exists()
    assert user.window.shell.settings.get("use colour", True) is False
