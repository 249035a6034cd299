"""dotrack with one of its parts taken out. A variant alters its models or its process, so the product has no switch."""

from dataclasses import replace

import numpy as np

import dotrack
from dotrack.core.tracking.model import Layer, Network
from dotrack.core.tracking.propose.searcher import Searcher
from dotrack.core.tracking.refine import solver
from dotrack.core.tracking.score.judgement import Inputs
from dotrack.core.tracking.terms.cues import COLUMNS, DEPTH_ROWS, SCORE

SCORE_SLOPES, SCORE_OFFSETS = (6.28, 5.70), (-5.70, 1.33)
"""Logistic regression on the score alone, from the verifier's own examples: for detection and for tracking."""


def alter_process(method: str) -> None:
    """With no solver the kernels differ, so that process needs a NUMBA_CACHE_DIR of its own."""
    if method.endswith("no solver"):
        solver.ON_DEPTH[:, 2] = solver.ON_ALL[:, 2] = 1e12  # the damping
    if method.endswith("no search"):
        Searcher.search = lambda *_: None  # type: ignore[method-assign]


def altered(method: str, model: dotrack.TrackingModel) -> dotrack.TrackingModel:
    parts = model.parts
    if method.endswith("no DO"):  # with maps of zeros it stands still, in the search too
        coarse, fine = (stage._replace(maps=0 * stage.maps) for stage in (parts.coarse, parts.fine))
        parts = parts._replace(coarse=coarse, fine=fine)
    if method.endswith(("no DO", "no colour maps")):
        parts = parts._replace(shared=parts.shared._replace(colour_maps=0 * parts.shared.colour_maps))
    if method.endswith("no filter"):  # each pose is judged as a search's is
        weights = 0 * parts.shared.filter[:, :1, :1, :1]
        weights[..., Inputs._fields.index("detection")] = 1
        parts = parts._replace(shared=parts.shared._replace(filter=weights))
    if method.endswith("no verifier"):
        parts = parts._replace(shared=parts.shared._replace(depth_network=_score_for_verifier()))
    return replace(model, parts=parts)


def _score_for_verifier() -> Network:
    picking = np.eye(1, DEPTH_ROWS * COLUMNS, SCORE[0] * COLUMNS + SCORE[1], np.float32)
    first, second = (Layer(weights, np.zeros(1, np.float32)) for weights in (picking, np.ones((1, 1), np.float32)))
    return first, second, Layer(np.array(SCORE_SLOPES, np.float32)[:, None], np.array(SCORE_OFFSETS, np.float32))
