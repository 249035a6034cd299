"""The two moments at which an object's memory is written: before a frame's work, and after it."""

from collections.abc import Sequence

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.tracking.adapt.colours import as_guess, colours_of, from_given_pose, from_tracked_pose
from dotrack.core.tracking.body import Body
from dotrack.core.tracking.colour_image import NO_COLOUR
from dotrack.core.tracking.colour_model import NO_COLOURS
from dotrack.core.tracking.estimation import Estimation, Memory
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.observation import PosedImage
from dotrack.core.tracking.odds import SURE_CHANCE
from dotrack.core.tracking.scene.static import Snapshot
from dotrack.core.tracking.terms.term import sights_of
from dotrack.core.tracking.tracks import Belief, State

_OTHER_LIGHT = 0.25
"""By so much the logarithms of a picture's mean channels must have moved against each other."""
_SNAPSHOT_FRAMES = 30
"""While the object moves calmly, a snapshot of the scene lasts so many."""


def blank_memory(body: Body) -> Memory:
    return Memory([NO_COLOURS] * len(body.links))


def prepare(
    memory: Memory, body: Body, models: Sequence[TrackingModel], belief: Belief, images: Sequence[PosedImage]
) -> Memory:
    """At the first image with colour: the links' `models` give their colours, and a given first pose its histograms.

    If the light changes while the object is lost, and depth can find it, its colours become a mere guess again.
    """
    coloured = [image for image in images if image.colour is not NO_COLOUR]
    if not coloured:
        return memory
    if memory.colours[0] is not NO_COLOURS:
        is_lost = belief.held and belief.held.motion.is_missed and coloured[0].has_depth
        if is_lost and memory.tint is not None and np.ptp(_tint_of(coloured[0]) - memory.tint) > _OTHER_LIGHT:
            return memory._replace(colours=[as_guess(each) for each in memory.colours], tint=None)
        return memory
    colours = [colours_of(model.first_appearance) for model in models]
    if (given := belief.held) and not (given.evidence.frames or given.motion.is_missed):
        colours = [from_given_pose(sight, given.motion.pose) for sight in sights_of(body, colours, coloured[:1])]
    return memory._replace(colours=colours)


def adapt(estimation: Estimation) -> Memory:
    """Learn from the frame's best pose, if that is `tracking`."""
    body, posterior, (colours, snapshots, age, tint) = estimation.body, estimation.posterior, estimation.memory
    if posterior.state is not State.TRACKING or not (best := posterior.best):
        return estimation.memory
    if colours[0] is not NO_COLOURS and (cues := best.candidate.cues) is not None:
        links = len(colours)
        by_link = ((estimation.sights[link::links], cues[link::links]) for link in range(links))
        colours = [from_tracked_pose(sights, best.candidate, own, posterior.doubt) for sights, own in by_link]
        if colours[0].updates != estimation.memory.colours[0].updates:
            tint = _tint_of(next(each for each in estimation.images if each.colour is not NO_COLOUR))
    if posterior.doubt <= 1 - SURE_CHANCE:
        age += 1
        if age >= _SNAPSHOT_FRAMES or not (snapshots and best.step.is_calm) or posterior.is_new_track:
            views = zip(estimation.depths, estimation.claims_of_best(), strict=True)
            snapshots, age = [Snapshot(body.root, depth, claim.pose) for depth, claim in views], 0
    return Memory(colours, snapshots, age, tint)


def _tint_of(image: PosedImage) -> Floats:
    return np.asarray(np.log(image.colour.pixels[::32, ::32].mean(axis=(0, 1)) + 1))
