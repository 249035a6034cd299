"""What it takes for a track to go over to another place, or to a look-alike."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from dotrack.core.geometry.depth import depth_image
from dotrack.core.tracking.evaluate import Follower
from dotrack.core.tracking.hypothesis import Hypothesis
from dotrack.core.tracking.propose.executor import wait_for_searches
from dotrack.core.tracking.propose.schedule import Recovery
from dotrack.core.tracking.propose.search.finder import Finder
from dotrack.core.tracking.score.filter import Belief
from dotrack.recordings.simulated.scene import placed
from dotrack.recordings.simulated.sensor import Sensor

CAMERA = Sensor().intrinsics


def far_wall(model):
    return depth_image(np.full((480, 640), 3000, np.uint16), 0.001 / model.radius, CAMERA.pinhole)


@pytest.mark.parametrize(("radii_inside", "free_space"), [(3, 1), (0.4, 0), (-2, 0)])
def test_an_empty_place_at_the_border_may_only_mean_a_step_out_of_view(kettle, radii_inside, free_space):
    place = placed((8 * (640 - CAMERA.cx) / CAMERA.fx - radii_inside, 0, 8))
    assert Follower(kettle.parts).free_space(far_wall(kettle), place) == free_space


@pytest.mark.parametrize(("old_turns_fit", "keeps_turn"), [(4.0, True), (-2.0, False)])
def test_after_a_gap_a_look_alike_must_fit_clearly_better_than_the_old_turn(
    hat, monkeypatch, old_turns_fit, keeps_turn
):
    before = placed((0, 0, 8))
    turned = before @ np.linalg.inv(hat.parts.symmetry.near[0])

    def judged(_, image, start, *how):
        unaided = old_turns_fit if np.allclose(start, before) else -12.0
        return Hypothesis(start, 1.0, unaided, unaided + 5)

    monkeypatch.setattr(Follower, "follow", judged)
    monkeypatch.setattr(Finder, "near", lambda *_: [Hypothesis(turned, 1.0, 6.5, 11.0, 0.0)])
    belief = Belief(before)
    for _ in range(40):  # so long that the motion says next to nothing
        belief.commit()
    for hypothesis in Recovery(hat, belief, None, live=False).search(far_wall(hat), []):
        belief.take(belief.weigh(hypothesis) or belief.best)
    assert np.allclose(belief.best.hypothesis.pose, before if keeps_turn else turned)


def test_the_starts_around_the_old_turn_of_a_spinning_shape_do_not_end_as_rivals(hat, monkeypatch):
    spinning = hat.parts._replace(symmetry=hat.parts.symmetry._replace(spins=np.array([[0.0, 0, 0, 0, 0, 1]])))
    before = placed((0, 0, 8))
    monkeypatch.setattr(Finder, "near", lambda *_: [Hypothesis(before, 1.0, 6.5, 11.0, 0.0)])
    belief = Belief(before)
    belief.begin()
    found = Recovery(replace(hat, parts=spinning), belief, None, live=False).search(far_wall(hat), [])
    upright = [each.pose for each in itertools.islice(found, 9) if each.pose[2, 2] > 0.999]
    assert len(upright) >= 4
    np.testing.assert_allclose(upright, [before] * len(upright), atol=1e-6)


def test_a_guess_keeps_its_turn_against_a_later_search_that_finds_only_a_look_alike(hat, monkeypatch):
    guessed = placed((0, 0, 8))
    turned = guessed @ np.linalg.inv(hat.parts.symmetry.near[0])

    def judged(_, image, start, *how):
        return Hypothesis(start, 1.0, *((4.5, 9.0) if np.allclose(start, guessed) else (-12.0, -7.0)))

    monkeypatch.setattr(Follower, "follow", judged)
    monkeypatch.setattr(Finder, "near", lambda *_: [Hypothesis(turned, 1.0, 3.5, 8.0, -1.5)])
    belief = Belief(None)
    belief.take(belief.weigh(Hypothesis(guessed, 1.0, 4.5, 9.0, -4.5)))
    belief.commit()
    belief.begin()
    for hypothesis in Recovery(hat, belief, None, live=False).search(far_wall(hat), []):
        belief.take(belief.weigh(hypothesis) or belief.best)
    assert np.allclose(belief.best.hypothesis.pose, guessed)


@pytest.mark.parametrize("live", [False, True])
def test_the_old_turn_is_tried_where_the_object_is_taken_up_though_twins_elsewhere_fit_better(hat, monkeypatch, live):
    before = placed((0, 0, 8))
    turned = before @ np.linalg.inv(hat.parts.symmetry.near[0])
    twins = [Hypothesis(placed((x, 0, 8)), 1.0, 1.0, 6.0, 0.0) for x in (-9, 9)]

    def judged(_, image, start, *how):
        return Hypothesis(start, 1.0, *((0.0, 7.0) if np.allclose(start, before) else (-12.0, -7.0)))

    monkeypatch.setattr(Follower, "follow", judged)
    monkeypatch.setattr(Finder, "near", lambda *_: [*twins, Hypothesis(turned, 1.0, 0.5, 9.0, 0.0)])
    belief = Belief(before)
    for _ in range(6):
        belief.commit()
    belief.note_free_space(1.0)
    recovery = Recovery(hat, belief, None, live)
    for _ in range(1 + live):
        for hypothesis in recovery.search(far_wall(hat), []):
            belief.take(belief.weigh(hypothesis) or belief.best)
        wait_for_searches()
    assert np.allclose(belief.best.hypothesis.pose, before)
