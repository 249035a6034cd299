"""From starts in one place to the pose that explains the most of the shape. Lengths are in the unit frame."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.geometry.least_squares import new_system
from dotrack.core.registration import polish as polishing
from dotrack.core.registration.descent import Scene, descend
from dotrack.core.registration.model import RegistrationModel, Stage
from dotrack.core.registration.thinning import evened, thinned

WELL_EXPLAINED = 0.8
"""With this share of the scene on the shape, there is no clutter for the other routes to see through."""
_CLEARLY_BETTER = 1.2
"""The best of many wrong poses fits a noisy scene about as well as the right one."""


class Attempt(NamedTuple):
    merit: float
    """The weighted count of the points on the shape. Where they are evenly dense, that measures its explained area."""
    share: float
    """Of the points around it, those that are on the shape."""
    crispness: float
    """Of the points near the shape, those that are on it. Other surfaces run on through it, and give about a half."""
    path: Floats

    @property
    def standing(self) -> float:
        """What poses in different places are compared by."""
        return self.merit * self.crispness**2


def best_of(attempts: Sequence[Attempt]) -> Attempt:
    return max(attempts, key=lambda attempt: attempt.standing)


def attempt_in_any_scene(model: RegistrationModel, points: Floats, starts: Floats, polish: bool) -> Attempt:
    """By the general route and, where that leaves much of the scene unexplained, by those for clutter too."""
    general = attempt(model, model.routes[:1], points, starts, polish)
    if general.share >= WELL_EXPLAINED:
        return general
    cluttered = attempt(model, model.routes[1:], points, starts, polish)
    return cluttered if cluttered.standing > _CLEARLY_BETTER * general.standing else general


def attempt(
    model: RegistrationModel, routes: Sequence[Sequence[Stage]], points: Floats, starts: Floats, polish: bool
) -> Attempt:
    """The best of every route from each of (S, 4, 4) starts, which are all in one place."""
    (near, size), around = thinned(points, starts[0, :3, 3].copy()), evened(points, starts[0, :3, 3].copy())
    attempts, system = [Attempt(-1.0, 0.0, 1.0, starts[:1])], new_system()
    for stages, start in itertools.product(routes, starts):
        path, taken = np.empty((2 + sum(stage.max_steps for stage in stages), 4, 4)), np.zeros(1, np.int64)
        pose = start.copy()
        for stage in stages if size else ():
            descend(Scene(stage, near, size, np.empty(stage.maps.shape[2], np.float32), path, taken), pose)
        path[taken[0]] = pose
        if polish:
            polishing.polish(model.surface, around, pose, system)
            path[taken[0] + 1] = pose
        attempts.append(rated(model, around, path[: taken[0] + 1 + polish]))
    return best_of(attempts)


def rated(model: RegistrationModel, points: Floats, path: Floats) -> Attempt:
    count, merit, near_misses = polishing.measure_fit(model.surface, points, path[-1])
    return Attempt(merit, count / max(len(points), 1), count / max(count + near_misses, 1), path)
