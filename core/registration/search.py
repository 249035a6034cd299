"""Finding the shape with no first pose, in a scene that may be far larger than it. Lengths are in the unit frame."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.spatial.transform import Rotation

from dotrack.core.arrays import Floats
from dotrack.core.compiled import core_count
from dotrack.core.geometry.least_squares import new_system
from dotrack.core.geometry.mesh import cell_means
from dotrack.core.geometry.planes import dominant_plane
from dotrack.core.geometry.point_sets import principal_axes
from dotrack.core.geometry.poses import make_pose, spread_rotations
from dotrack.core.geometry.spread import spread
from dotrack.core.registration import polish as polishing
from dotrack.core.registration.attempts import WELL_EXPLAINED, Attempt, attempt, attempt_in_any_scene, best_of, rated
from dotrack.core.registration.model import RegistrationModel
from dotrack.core.registration.thinning import MOST_EVENED, evened, sampled

_TURNS = {2: 12, 3: 36}
_CELL = 0.07
_MOST_PLACES, _PLACES_IN_CLUTTER = 150, 16
_PLACE_GAP = 0.5
_MOST_PLANES = 8
_WIDEST_FACE = 0.85
"""No flat part of the shape has a larger standard deviation across it: a plane that has is a table or a wall."""


def search(model: RegistrationModel, points: Floats, given: Attempt, polish: bool) -> Attempt:
    """The best of the `given` attempt, and of every turn in many places."""
    turns, few = _turns(model.dimensions), sampled(points)
    middle = attempt(model, model.routes[:1], points, make_pose(turns, np.median(few, axis=0)), polish)
    if (whole := best_of([rated(model, few, each.path) for each in (given, middle)])).share >= WELL_EXPLAINED:
        return whole
    # A near surface has more points than a far one, and a table fits any flat side. Neither says where the shape is.
    objects = without_large_planes(points if len(points) <= MOST_EVENED else cell_means(points, _CELL)[0])
    if not len(objects):
        return whole
    starts = [make_pose(turns, place) for place in _places(objects)]
    with ThreadPoolExecutor(core_count(), "dotrack-register") as pool:
        merits = list(pool.map(lambda each: attempt(model, model.routes[:1], objects, each, True).standing, starts))
        likeliest = [starts[index] for index in np.argsort(merits)[::-1][:_PLACES_IN_CLUTTER]]
        found = list(pool.map(lambda each: attempt_in_any_scene(model, objects, each, polish), likeliest))
    best = best_of([rated(model, objects, each.path) for each in (given, middle, *found)])
    if polish:  # on the scene's own points, as the cells' means round its edges off
        around = without_large_planes(evened(points, best.path[-1, :3, 3].copy()))
        polishing.polish(model.surface, around, best.path[-1], new_system())
    return best


def without_large_planes(points: Floats) -> Floats:
    rng = np.random.default_rng(0)
    for _ in range(_MOST_PLANES if points[:, 2].any() else 0):
        bands = np.full(len(points), polishing.FIT_TOLERANCE)
        if not len(points) or (plane := dominant_plane(points, bands, rng, trials=300)) is None:
            break
        is_on_plane = np.abs(plane.heights(points)) < bands
        if principal_axes(points[is_on_plane]).deviations[1] < _WIDEST_FACE:
            break
        points = points[~is_on_plane]
    return points


def _turns(dimensions: int) -> Floats:
    count = _TURNS[dimensions]
    in_plane = Rotation.from_rotvec(np.outer(np.arange(count) * 2 * np.pi / count, (0, 0, 1))).as_matrix()
    return spread_rotations(count) if dimensions == 3 else in_plane


def _places(points: Floats) -> list[Floats]:
    """Spread over the scene. Of too many, those with the most points around them are kept."""
    lumps = [points[np.linalg.norm(points - seed, axis=1) < _PLACE_GAP] for seed in spread(points, 4 * _MOST_PLACES)]
    places = [np.median(points, axis=0)]
    for lump in sorted(lumps, key=len, reverse=True):
        if len(places) < _MOST_PLACES and np.linalg.norm(places - lump.mean(axis=0), axis=1).min() > _PLACE_GAP:
            places.append(lump.mean(axis=0))
    return places
