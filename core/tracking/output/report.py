"""From the filter's best pose to a result. Nothing here feeds back into tracking."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import entry_point, kernel
from dotrack.core.geometry.rigid import compose, from_matrix, rotate, transform, write_matrix
from dotrack.core.geometry.vectors import Vector, add, cross
from dotrack.core.tracking.estimation import Estimation
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.motion import Moment
from dotrack.core.tracking.odds import chance
from dotrack.core.tracking.output.covariance import Covariance
from dotrack.core.tracking.output.result import TrackResult
from dotrack.core.tracking.output.smoothing import smoothed
from dotrack.core.tracking.output.velocity import STATE_COLUMNS, update_velocity
from dotrack.core.tracking.tracks import State


class _Filters(NamedTuple):
    """The state of the output's filters, and their settings. Poses are `world_from_body`."""

    measured: Floats
    shown: Floats
    velocity: Floats
    origin: Vector
    """The mesh's, in the body's frame."""
    radius: float
    spins: Floats
    max_lag: float


class Reporter:
    def __init__(self, model: TrackingModel, smoothing: float, with_covariance: bool) -> None:
        shape = tuple((-model.centre).tolist()), model.radius, model.parts.symmetry.spins
        self._filters = _Filters(np.eye(4), np.eye(4), np.zeros((2, STATE_COLUMNS)), *shape, float(smoothing))
        pose = np.eye(4)
        self._filter = entry_point(_filter, self._filters, pose, 0, 0.0, Moment(0.0, 0.0), pose, pose, np.zeros(6))
        self._covariance = Covariance(model) if with_covariance else None
        self._number, self._steps, self._time = 0, 0, 0.0

    def report(self, estimation: Estimation, number: int, stamp: float | None, ms: Callable[[], float]) -> TrackResult:
        """In the first camera's frame, for the track of this `number`."""
        now, posterior = estimation.now, estimation.posterior
        steps, last_time = self._steps + 1 if number == self._number else 0, self._time
        self._number, self._steps, self._time, time = number, steps, now.time, now.time if stamp is None else stamp
        if not (best := posterior.best):
            return TrackResult(State.LOST, 0.0, None, ms(), 0.0, number, time=time)
        candidate, camera, pose, velocity = best.candidate, estimation.images[0], np.empty((4, 4)), np.empty(6)
        self._filter(self._filters, candidate.pose, steps, last_time, now, camera.camera_from_world, pose, velocity)
        covariance = self._covariance.update(estimation, candidate, self._filters.shown) if self._covariance else None
        confidence = chance(best.log_odds)
        return TrackResult(posterior.state, candidate.score, pose, ms(), confidence, number, covariance, velocity, time)


@kernel
def _filter(
    state: _Filters,
    measured: Floats,
    steps: int,
    last_time: float,
    now: Moment,
    camera_from_world: Floats,
    pose: Floats,
    velocity: Floats,
) -> None:
    """After a track's `steps`-th step: fill a `TrackResult`'s `pose` and `velocity`."""
    new, camera, elapsed = from_matrix(measured), from_matrix(camera_from_world), now.time - last_time
    last, shown = (from_matrix(state.measured), from_matrix(state.shown)) if steps else (new, new)
    elapsed = math.copysign(max(abs(elapsed), now.interval / 4), elapsed)  # stamps in a burst say little about speed
    linear, angular = update_velocity(last, new, state.radius, elapsed, steps, state.velocity)
    shown = smoothed(shown, new, state.radius, state.spins, state.max_lag)
    write_matrix(new, state.measured)
    write_matrix(shown, state.shown)

    seen, angular = compose(camera, shown), rotate(camera, angular)
    linear = add(rotate(camera, linear), cross(angular, rotate(seen, state.origin)))
    write_matrix(seen, pose)
    for axis, position in enumerate(transform(seen, state.origin)):
        pose[axis, 3], velocity[axis], velocity[3 + axis] = position, linear[axis], angular[axis]
