"""One frame: for one object or many, live or replayed, with any number of views. See docs/architecture.md."""

from collections.abc import Sequence

from dotrack.core.tracking.adapt.memory import adapt
from dotrack.core.tracking.associate import assign_surfaces, reserve_for_twins
from dotrack.core.tracking.copies import Copies
from dotrack.core.tracking.estimation import Estimation
from dotrack.core.tracking.observation import Observation
from dotrack.core.tracking.output.result import TrackResult
from dotrack.core.tracking.output.stopwatch import Stopwatch
from dotrack.core.tracking.propose.prediction import from_tracks
from dotrack.core.tracking.propose.symmetric import other_orientations
from dotrack.core.tracking.tracked import TrackedObject


def step(
    objects: Sequence[TrackedObject], families: Sequence[Copies], observation: Observation, stopwatch: Stopwatch
) -> dict[TrackedObject, TrackResult]:
    """A result in the first camera's frame for each object, and for each new copy that the `families` take up.

    An `Estimation` collects an object's candidate poses. To `consider` a proposal is to refine its starts, to verify
    them, and to run the filter on all candidates so far. That gives the `posterior`.
    """
    # 1. Track. Start where each object's tracks predict it, and try harder until the filter is sure.
    estimations: dict[TrackedObject, Estimation] = {}
    for tracked in objects:
        stopwatch.charge(tracked)
        estimation = estimations[tracked] = tracked.begin(observation)
        for proposal in from_tracks(estimation):
            estimation.consider(proposal)
    stopwatch.charge(None)
    assign_surfaces(estimations.values())

    # 2. Search for those that are not sure, now that it is known what the others hold.
    for tracked, estimation in estimations.items():
        if not estimation.posterior.is_sure:
            stopwatch.charge(tracked)
            reserve_for_twins(estimation, estimations.values())
            tracked.searcher.search(estimation)
            assign_surfaces(estimations.values(), changed=estimation)
    for family in families:
        stopwatch.charge(None)
        family.take_up(observation, estimations)

    # 3. Let the texture check each orientation. Then keep the tracks, learn from the pose, and report it.
    results = {}
    for tracked, estimation in estimations.items():
        stopwatch.charge(tracked)
        for proposal in other_orientations(estimation, tracked.model):
            estimation.consider(proposal)
        tracked.commit(estimation.posterior)
        tracked.memory = adapt(estimation)
        results[tracked] = tracked.reporter.report(estimation, tracked.number, observation.time, stopwatch.ms)
    for family in families:
        family.retire()
    return results
