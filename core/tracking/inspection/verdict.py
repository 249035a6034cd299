"""The verifier's third network, for an object that is sought before any camera has seen its colours."""

import numpy as np

from dotrack.core.arrays import Floats32
from dotrack.core.tracking.colour_image import NO_COLOUR
from dotrack.core.tracking.inspection.cues import CUE_COUNT, read_cues
from dotrack.core.tracking.inspection.portrait import portrait_of
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.observation import PosedImage
from dotrack.core.tracking.terms.cues import BY_DEPTH, WIDEST
from dotrack.core.tracking.tracks import Candidate

INSPECTED = len(BY_DEPTH) + CUE_COUNT
"""It reads the first network's scores, and the portrait's cues."""
MOST_GAIN = 10.0
"""From colour. A sheet of paper can have the very outline, and in simulation few right poses need more."""
_ALLOWANCE = 1.0
"""With no colour, the first network has learned from far more. This one only lowers its score, and by so much less."""


def inputs_of(candidate: Candidate, cues: Floats32, model: TrackingModel, image: PosedImage) -> Floats32:
    """`cues` are the terms' in this image."""
    own = read_cues(portrait_of(model, image, candidate.pose))
    return np.concatenate([[cues[each] for each in BY_DEPTH], own], dtype=np.float32)


def depth_scores(inputs: Floats32) -> Floats32:
    """The first network's detection scores, from (..., INSPECTED)."""
    return np.asarray(WIDEST * np.arctanh(inputs[..., 0].clip(-0.99, 0.99)))


def inspect(candidate: Candidate, model: TrackingModel, image: PosedImage) -> tuple[float, float]:
    """Its detection score by the first network, and by this one. `image` is the view that shows it best."""
    if candidate.cues is None:
        return candidate.detection, candidate.detection
    values = inputs = inputs_of(candidate, candidate.cues[candidate.view], model, image)
    *hidden, last = model.parts.shared.inspection_network
    for weights, biases in hidden:
        values = np.maximum(np.einsum("ij,j", weights, values) + biases, 0)
    by_depth, own = float(depth_scores(inputs)), float(last.weights[0] @ values + last.biases[0])
    if image.colour is NO_COLOUR:
        return by_depth, min(by_depth, own + _ALLOWANCE)
    return by_depth, min(own, by_depth + MOST_GAIN)
