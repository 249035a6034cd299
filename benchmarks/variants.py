"""dotrack with one of its parts taken out. A variant alters its models or its process, so the product has no switch."""

from dataclasses import replace

import numpy as np

import dotrack
from dotrack.core.tracking.cruise import Cruise
from dotrack.core.tracking.hypothesis import Hypothesis
from dotrack.core.tracking.model import Layer, Verifier
from dotrack.core.tracking.propose.schedule import Recovery
from dotrack.core.tracking.score import filter as belief
from dotrack.core.tracking.score.verifier import SCORE
from dotrack.core.tracking.terms.cues import COLUMNS, ROWS
from dotrack.core.tracking.terms.depth import constraints as polish
from dotrack.core.tracking.tracks import Estimate, Track

SCORE_SLOPES, SCORE_OFFSETS = (6.28, 5.70), (-5.70, 1.33)
"""Logistic regression on the score alone, from the verifier's own examples: unaided and followed."""


def alter_process(method: str) -> None:
    """With no polish the kernels differ, so that process needs a NUMBA_CACHE_DIR of its own."""
    if method.endswith("no polish"):
        polish.DAMPING = 1e12
    if method.endswith("no search"):
        Recovery.search = lambda *_: iter(())  # type: ignore[method-assign]
    if method.endswith("no belief"):
        belief.carrying_on = _by_this_image_alone  # type: ignore[attr-defined, assignment]
        Cruise.start = lambda self: None  # type: ignore[method-assign]  # it has its own copy of the belief's rules
        belief.Belief._share_with = lambda *_: None  # type: ignore[method-assign]


def altered(method: str, model: dotrack.TrackingModel) -> dotrack.TrackingModel:
    parts = model.parts
    if method.endswith("no DO"):  # with maps of zeros it stands still, in the search too
        coarse, fine = (stage._replace(maps=0 * stage.maps) for stage in (parts.coarse, parts.fine))
        parts = parts._replace(coarse=coarse, fine=fine)
    if method.endswith("no verifier"):
        parts = parts._replace(verifier=_score_for_verifier())
    return replace(model, parts=parts)


def _by_this_image_alone(track: Track, hypothesis: Hypothesis, *_: object) -> Estimate:
    step = track.motion.step_to(hypothesis.pose)
    return Estimate(hypothesis, hypothesis.fresh, hypothesis.fresh, hypothesis.fresh, track, step)


def _score_for_verifier() -> Verifier:
    picking = np.eye(1, ROWS * COLUMNS, SCORE[0] * COLUMNS + SCORE[1], np.float32)
    first, second = (Layer(weights, np.zeros(1, np.float32)) for weights in (picking, np.ones((1, 1), np.float32)))
    return first, second, Layer(np.array(SCORE_SLOPES, np.float32)[:, None], np.array(SCORE_OFFSETS, np.float32))
