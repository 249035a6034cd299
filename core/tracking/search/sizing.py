"""How large the object is in the depth images, against its mesh. A wrong unit in either shows as a ratio."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import core_count
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.geometry.poses import make_pose
from dotrack.core.tracking.lump import inspect_lump
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.search.cascade import Candidate, Search
from dotrack.core.tracking.search.finder import WHOLE_SEARCH, Finder
from dotrack.core.tracking.verify.score import certainty, standing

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
    """In standing, over a ratio of 1."""
    score: float


def apparent_size(model: TrackingModel, sightings: Sequence[Sighting]) -> Size:
    """Let each pose settle in its image at every ratio near 1, and take the ratio that fits best on average."""
    fits = np.mean([[_settled(model, each, ratio)[1:] for ratio in _RATIOS] for each in sightings], axis=0)
    # Merit is a share of the mesh, so alone it would favour a mesh that is small enough to hide in what was measured.
    standings = np.convolve(np.pad(standing(fits[:, 0] * _RATIOS, fits[:, 1]), 1, "edge"), (0.25, 0.5, 0.25), "valid")
    best, as_is = int(np.argmax(standings)), len(_RATIOS) // 2
    return Size(float(_RATIOS[best]), float(standings[best] - standings[as_is]), float(fits[best, 1]))


def best_sighting(model: TrackingModel, image: DepthImage) -> tuple[float, Size]:
    """Search the image, and give the certainty of the best result at the size that suits it, with that size."""
    found = Finder(model.parts).anywhere(image, WHOLE_SEARCH, None, [], core_count())
    ranked = sorted(
        ((certainty(inspect_lump(model, image, each.pose)), each) for each in found), key=lambda pair: pair[0]
    )
    outcomes = [(-np.inf, Size(1.0, 0.0, 0.0))]
    for sureness, candidate in ranked[-_FINALISTS:]:
        sighting = Sighting(image, candidate.pose)
        size = apparent_size(model, [sighting])
        lump = inspect_lump(model, _shrunk(image, size.ratio), _settled(model, sighting, size.ratio).pose)
        outcomes += [(sureness, Size(1.0, 0.0, candidate.score)), (certainty(lump), size)]
    return max(outcomes)


def _settled(model: TrackingModel, sighting: Sighting, ratio: float) -> Candidate:
    start = make_pose(sighting.pose[:3, :3], sighting.pose[:3, 3] / ratio)
    return Search(model.parts, _shrunk(sighting.image, ratio), start, threads=1).settle(start[None])[0]


def _shrunk(image: DepthImage, ratio: float) -> DepthImage:
    """A scene that is smaller by some ratio gives the same image, with every depth divided by it."""
    return image._replace(scale=image.scale / float(ratio))
