"""The two moments at which an object's memory is written: before a frame's work, and after it."""

from collections.abc import Sequence

from dotrack.core.tracking.adapt.colours import colours_of, from_given_pose, from_tracked_pose
from dotrack.core.tracking.body import Body
from dotrack.core.tracking.colour_image import NO_COLOUR
from dotrack.core.tracking.colour_model import NO_COLOURS
from dotrack.core.tracking.estimation import Estimation, Memory
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.observation import PosedImage
from dotrack.core.tracking.odds import SURE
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
    if memory.colours[0] is not NO_COLOURS or not coloured:
        return memory
    colours = [colours_of(model.first_appearance) for model in models]
    if (given := belief.held) and not (given.frames or given.motion.is_missed):
        colours = [from_given_pose(sight, given.motion.pose) for sight in sights_of(body, colours, coloured[:1])]
    return memory._replace(colours=colours)


def adapt(estimation: Estimation) -> Memory:
    """Learn from the frame's best pose, if that is `tracking`."""
    body, posterior, (colours, snapshots, age) = estimation.body, estimation.posterior, estimation.memory
    if posterior.state is not State.TRACKING or not (best := posterior.best):
        return estimation.memory
    if colours[0] is not NO_COLOURS and (cues := best.candidate.cues) is not None:
        links = len(colours)
        colours = [from_tracked_pose(estimation.sights[link::links], best, cues[link::links]) for link in range(links)]
    if best.log_odds >= SURE:
        age += 1
        if age >= _SNAPSHOT_FRAMES or not (snapshots and best.step.is_calm) or posterior.is_new_track:
            views = zip(estimation.depths, estimation.claims_of_best(), strict=True)
            snapshots, age = [Snapshot(body.root, depth, claim.pose) for depth, claim in views], 0
    return Memory(colours, snapshots, age)
