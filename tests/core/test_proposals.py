"""Which starts a frame tries."""

from dataclasses import replace

import numpy as np
import pytest
from support import estimation_of

from dotrack.core.geometry.poses import scaled_poses
from dotrack.core.tracking.evaluate import evaluate
from dotrack.core.tracking.evidence import Evidence
from dotrack.core.tracking.motion import Motion
from dotrack.core.tracking.propose.executor import wait_for_searches
from dotrack.core.tracking.propose.prediction import from_tracks
from dotrack.core.tracking.propose.schedule import Schedule, Search
from dotrack.core.tracking.propose.search.cascade import Detection
from dotrack.core.tracking.propose.search.finder import Finder
from dotrack.core.tracking.propose.searcher import Searcher
from dotrack.core.tracking.propose.symmetric import with_old_orientation
from dotrack.core.tracking.refine.refinement import CALM, COARSE, FINE, SOLVE
from dotrack.core.tracking.tracks import Belief, Candidate, Posterior, Track
from dotrack.recordings.simulated.scene import placed
from dotrack.recordings.simulated.sensor import Sensor

CAMERA, WALL = Sensor().intrinsics, np.full((480, 640), 3000, np.uint16)


def ahead(model, x=0.0):
    """Eight radii away."""
    return placed((x * model.radius, 0, 8 * model.radius))


@pytest.mark.parametrize(("radii_a_frame", "starts"), [(0.1, 1), (0.5, 2)])
def test_the_coarse_maps_start_from_the_predicted_pose_only_if_that_is_far(kettle, radii_a_frame, starts):
    speed = 30 * radii_a_frame
    motion = Motion(ahead(kettle), kettle.radius, velocity=(0.0, 0.0, 0.0, speed, 0.0, 0.0), speed=speed)
    proposals = from_tracks(estimation_of(kettle, WALL, CAMERA, Belief(Track(motion))))
    assert sum(each.refinement is COARSE for each in proposals) == starts


def test_the_old_place_of_an_object_that_is_long_away_gets_only_a_glance(kettle):
    motion = Motion(ahead(kettle), kettle.radius, time=-1.0, is_missed=True)
    proposals = from_tracks(estimation_of(kettle, WALL, CAMERA, Belief(Track(motion))))
    assert [each.refinement for each in proposals] == [FINE, COARSE]


@pytest.mark.parametrize(("radii_inside", "free_space"), [(3, 1), (0.4, 0), (-2, 0)])
def test_an_empty_place_at_the_border_may_only_mean_a_step_out_of_view(kettle, radii_inside, free_space):
    place = ahead(kettle, 8 * (640 - CAMERA.cx) / CAMERA.fx - radii_inside)
    assert estimation_of(kettle, WALL, CAMERA, Belief(Track(Motion(place, kettle.radius))))._emptiness == free_space


def test_the_starts_around_the_old_orientation_of_a_spinning_shape_do_not_end_as_rivals(hat):
    spinning = hat.parts._replace(symmetry=hat.parts.symmetry._replace(spins=np.array([[0.0, 0, 0, 0, 0, 1]])))
    model, before = replace(hat, parts=spinning), ahead(hat)
    estimation = estimation_of(model, WALL, CAMERA, Belief(Track(Motion(before, model.radius))))
    sights, proposals = estimation.sights, with_old_orientation(estimation, Candidate(before, 1.0, 6.5, 11.0))
    upright = [each.pose for proposal in proposals for each in evaluate(sights, proposal) if each.pose[2, 2] > 0.999]
    assert len(upright) >= 4
    np.testing.assert_allclose(upright, [before] * len(upright), atol=1e-6)


@pytest.fixture
def fits_only_at(monkeypatch):
    """Makes the verifier give each of some poses its two scores, and all others hopeless ones. Nothing is refined."""

    def set_up(*verdicts):
        def evaluate(_, proposal):
            def scores(start):
                return next((each for pose, each in verdicts if np.allclose(start, pose, atol=1e-6)), (-12.0, -7.5))

            priors = proposal.priors or [None] * len(proposal.starts)
            pairs = zip(proposal.starts, priors, strict=True)
            return [Candidate(s, 1.0, *scores(s), by_depth=scores(s)[1], prior=p) for s, p in pairs]

        monkeypatch.setattr("dotrack.core.tracking.estimation.evaluate", evaluate)

    return set_up


def searched(model, belief, found, monkeypatch, live=False):
    """The best pose, once a search near the tracks has `found` these."""
    unit = scaled_poses(np.array(found), 1 / model.radius)
    monkeypatch.setattr(Finder, "near", lambda *_: [Detection(pose, 1.0, 0.0) for pose in unit])
    searcher = Searcher(model, None, live)
    for _ in range(1 + live):
        searcher.search(estimation := estimation_of(model, WALL, CAMERA, belief))
        wait_for_searches()
    return estimation.posterior.best.candidate.pose


def flipped(model, pose):
    return pose @ scaled_poses(np.linalg.inv(model.parts.symmetry.near[0]), model.radius)


def test_a_tentative_track_keeps_its_orientation_though_a_search_finds_only_another(hat, fits_only_at, monkeypatch):
    own, other = ahead(hat), flipped(hat, ahead(hat))
    fits_only_at((own, (4.5, 9.0)), (other, (3.5, 8.0)))
    belief = Belief(tentative=Track(Motion(own, hat.radius), Evidence(0.0, 0.0, 4.5, 9.0, 1), -4.5))
    np.testing.assert_allclose(searched(hat, belief, [other], monkeypatch), own, atol=1e-6)


@pytest.mark.parametrize("live", [False, True])
def test_the_old_orientation_is_tried_in_the_old_place_though_twins_fit_better(hat, fits_only_at, monkeypatch, live):
    before, other, twins = ahead(hat), flipped(hat, ahead(hat)), [ahead(hat, x) for x in (-9, 9)]
    fits_only_at((before, (0.0, 7.0)), (other, (0.5, 9.0)), *((each, (1.0, 6.0)) for each in twins))
    held = Track(Motion(before, hat.radius, time=-7 / 30, is_missed=True))
    np.testing.assert_allclose(searched(hat, Belief(held), [*twins, other], monkeypatch, live), before, atol=1e-6)


def test_a_poor_fit_that_a_click_vouches_for_gives_up_its_surface_like_any_other(kettle, fits_only_at):
    fits_only_at((ahead(kettle), (-4.0, 1.0)))
    clicked = Belief(Track(Motion(ahead(kettle), kettle.radius), prior=4.6))
    pair = [estimation_of(kettle, WALL, CAMERA, clicked) for _ in range(2)]
    for each in pair:
        each.consider(next(from_tracks(each)))
    assert all(each.posterior.best for each in pair)
    pair[1].give_up(pair[0].claims_of_best())
    assert pair[1].posterior.best is None


def test_a_new_track_is_searched_around_however_long_the_object_was_away():
    schedule, doubtful = Schedule(None), Posterior(Belief(), doubt=0.5)
    for _ in range(100):
        schedule.plan(doubtful, True, False)
    assert Search("near") not in schedule.plan(doubtful, True, False)
    schedule.note(doubtful._replace(is_new_track=True))
    assert Search("near") in schedule.plan(doubtful, True, False)


@pytest.mark.parametrize(("shift", "attempts"), [(0.01, 1), (0.12, 2)])
def test_a_sudden_step_from_rest_is_checked_against_the_solver_alone(kettle, shift, attempts):
    rest = ahead(kettle)
    belief = Belief(Track(Motion(rest, kettle.radius, usual=(0.005, 0.005))))
    estimation, moved = estimation_of(kettle, WALL, CAMERA, belief), rest.copy()
    moved[0, 3] += shift * kettle.radius
    refinements = []
    for proposal in from_tracks(estimation):
        refinements.append(proposal.refinement)
        estimation._add([Candidate(moved, 1.0, 6.0, 12.0)])
    assert refinements == [CALM, SOLVE][:attempts]
