"""The two moments at which an object's memory is written: before a frame's work, and after it."""

from collections.abc import Sequence

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.tracking.adapt.colours import colours_of, from_given_pose, from_tracked_pose, relit
from dotrack.core.tracking.body import Body
from dotrack.core.tracking.colour_image import NO_COLOUR, to_tones
from dotrack.core.tracking.colour_model import NO_COLOURS
from dotrack.core.tracking.estimation import Estimation, Memory
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.observation import PosedImage
from dotrack.core.tracking.odds import SURE_CHANCE
from dotrack.core.tracking.scene.static import Snapshot
from dotrack.core.tracking.terms.term import sights_of
from dotrack.core.tracking.tracks import Belief, State

_SNAPSHOT_FRAMES = 30
"""While the object moves calmly, a snapshot of the scene lasts so many."""


def blank_memory(body: Body) -> Memory:
    return Memory([NO_COLOURS] * len(body.links))


def prepare(
    memory: Memory, body: Body, models: Sequence[TrackingModel], belief: Belief, images: Sequence[PosedImage]
) -> Memory:
    """At the first image with colour: the links' `models` give their colours, and a given first pose its histograms."""
    coloured = [image for image in images if image.colour is not NO_COLOUR]
    if not coloured:
        return memory
    if memory.colours[0] is not NO_COLOURS:
        return _in_other_light(memory, coloured[0]) if _is_lost(belief) else memory
    colours = [colours_of(model.first_appearance) for model in models]
    if (given := belief.held) and not (given.evidence.frames or given.motion.is_missed):
        colours = [from_given_pose(sight, given.motion.pose) for sight in sights_of(body, colours, coloured[:1])]
    return memory._replace(colours=colours, tint=_tint_of(coloured[0]) if colours[0].frames else None)


def _is_lost(belief: Belief) -> bool:
    return not any(each.is_reported and not each.motion.is_missed for each in belief.tracks)


def _in_other_light(memory: Memory, image: PosedImage) -> Memory:
    """A picture's tint changes with the light, and with what is in view. So every other frame takes it for light."""
    if memory.as_learned:
        return memory._replace(colours=memory.as_learned, as_learned=None)
    if memory.tint is None:
        return memory
    change = _tint_of(image) - memory.tint
    return memory._replace(colours=[relit(each, change) for each in memory.colours], as_learned=memory.colours)


def adapt(estimation: Estimation) -> Memory:
    """Learn from the frame's best pose, if that is `tracking`."""
    body, posterior, (colours, snapshots, age, tint, as_learned) = (
        estimation.body,
        estimation.posterior,
        estimation.memory,
    )
    if posterior.state is not State.TRACKING or not (best := posterior.best):
        return estimation.memory
    if colours[0] is not NO_COLOURS and (cues := best.candidate.cues) is not None:
        links = len(colours)
        by_link = ((estimation.sights[link::links], cues[link::links]) for link in range(links))
        colours = [from_tracked_pose(sights, best.candidate, own, posterior.doubt) for sights, own in by_link]
        if as_learned or colours[0].updates != estimation.memory.colours[0].updates:
            tint = _tint_of(next(each for each in estimation.images if each.colour is not NO_COLOUR))
    is_as_before = posterior.continues_held and best.step.is_calm and not posterior.is_new_track
    age = age + 1 if snapshots and is_as_before else _SNAPSHOT_FRAMES
    if age >= _SNAPSHOT_FRAMES and posterior.doubt <= 1 - SURE_CHANCE:
        views = zip(estimation.depths, estimation.claims_of_best(), strict=True)
        snapshots, age = [Snapshot(body.root, depth, claim.pose) for depth, claim in views], 0
    return Memory(colours, snapshots, age, tint)


def _tint_of(image: PosedImage) -> Floats:
    return np.asarray(to_tones(image.colour.pixels[::32, ::32]).mean(axis=(0, 1)), float)
