"""How large the object is in the depth images, against its mesh. A wrong unit in either shows as a ratio."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import core_count
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.geometry.poses import make_pose
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.propose.search.cascade import Cascade, Detection
from dotrack.core.tracking.propose.search.finder import WHOLE_SEARCH, Finder

_RATIOS = 1.02 ** np.arange(-14, 15)
_FINALISTS = 3


class Sighting(NamedTuple):
    image: DepthImage
    pose: Floats
    """Both in the model's unit frame."""


class Size(NamedTuple):
    ratio: float
    """The object's size in the images, over the mesh's."""
    gain: float
    """In log-odds, over a ratio of 1."""
    score: float


def apparent_size(model: TrackingModel, sightings: Sequence[Sighting]) -> Size:
    """Let each pose settle in its image at every ratio near 1, and take the ratio that is likeliest on average."""
    fits = [[_settled(model, each, ratio) for ratio in _RATIOS] for each in sightings]
    scores, log_odds = np.mean([[(fit.score, fit.log_odds) for fit in row] for row in fits], axis=0).T
    smoothed = np.convolve(np.pad(log_odds, 1, "edge"), (0.25, 0.5, 0.25), "valid")
    best, as_is = int(np.argmax(smoothed)), len(_RATIOS) // 2
    return Size(float(_RATIOS[best]), float(smoothed[best] - smoothed[as_is]), float(scores[best]))


def best_sighting(model: TrackingModel, image: DepthImage) -> tuple[float, Size]:
    """Search the image, and give the log-odds of the best result at the size that suits it, with that size."""
    outcomes = [(-np.inf, Size(1.0, 0.0, 0.0))]
    for found in Finder(model.parts).everywhere(image, WHOLE_SEARCH, None, [], core_count())[:_FINALISTS]:
        sighting = Sighting(image, found.pose)
        size = apparent_size(model, [sighting])
        if _RATIOS[0] < size.ratio < _RATIOS[-1]:  # at an end, the best size lies beyond
            outcomes.append((_settled(model, sighting, size.ratio).log_odds, size))
    return max(outcomes)


def _settled(model: TrackingModel, sighting: Sighting, ratio: float) -> Detection:
    start = make_pose(sighting.pose[:3, :3], sighting.pose[:3, 3] / ratio)
    return Cascade(model.parts, _shrunk(sighting.image, ratio), start, threads=1).settle(start[None])[0]


def _shrunk(image: DepthImage, ratio: float) -> DepthImage:
    """A scene that is smaller by some ratio gives the same image, with every depth divided by it."""
    return image._replace(scale=image.scale / float(ratio))
