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
    objects: Sequence[TrackedObject], all_copies: Sequence[Copies], observation: Observation, stopwatch: Stopwatch
) -> dict[TrackedObject, TrackResult]:
    """A result in the first camera's frame for each object, and for each new copy.

    An `Estimation` collects an object's candidate poses. To `consider` a proposal is to refine its starts, to verify
    them, and to run the filter on all candidates so far. That gives the `posterior`, which the generators of proposals
    read to know when to stop. The `stopwatch` gives each result its `ms`, and shares out what is charged to None.
    """
    # 1. Track. Start where each object's tracks predict it, and try harder until the filter is sure.
    estimations: dict[TrackedObject, Estimation] = {}
    for tracked in objects:
        stopwatch.charge(tracked)
        estimation = estimations[tracked] = tracked.begin(observation)
        for proposal in from_tracks(estimation):
            estimation.consider(proposal)
    stopwatch.charge(None)
    assign_surfaces(estimations.values())  # of two objects on one surface, one gives it up

    # 2. Search for those that are not sure, and once more for any that then lose their surface to another shape.
    seekers = [each for each in estimations.values() if not each.posterior.is_sure]
    for is_again in (False, True):
        for tracked, estimation in estimations.items() if seekers else ():
            if estimation in seekers and not (is_again and estimation.posterior.is_convinced):
                stopwatch.charge(tracked)
                reserve_for_twins(estimation, estimations.values())  # it leaves identical objects what they hold
                tracked.searcher.search(estimation, is_again)
        seekers = assign_surfaces(estimations.values()) if seekers else []  # after all, so that no order matters
    for copies in all_copies:
        stopwatch.charge(None)
        copies.take_up(observation, estimations)  # adds an estimation for each copy that has come into view

    # 3. Check each orientation, which moves no pose from its place. Then keep the tracks, learn, and report.
    results = {}
    for tracked, estimation in estimations.items():
        stopwatch.charge(tracked)
        for proposal in other_orientations(estimation):
            estimation.consider(proposal)
        tracked.commit(estimation.posterior)
        tracked.memory = adapt(estimation)
        results[tracked] = tracked.reporter.report(estimation, tracked.number, observation.time, stopwatch.ms)
    for copies in all_copies:
        copies.retire()
    return results
