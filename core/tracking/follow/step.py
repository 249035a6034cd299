"""One frame of following an object, as one compiled call. Poses are in the unit frame."""

from typing import NamedTuple

from dotrack.core.arrays import Floats
from dotrack.core.compiled import jitted, kernel
from dotrack.core.geometry.depth import DepthImage
from dotrack.core.geometry.rigid import Rigid, advanced, from_matrix, separation, twist_between, write_matrix
from dotrack.core.tracking.follow.polish import polish
from dotrack.core.tracking.follow.register import register
from dotrack.core.tracking.model import Parts
from dotrack.core.tracking.sensor import depth_tolerance
from dotrack.core.tracking.symmetry import nearest_equivalent
from dotrack.core.tracking.verify.evidence import gather_evidence
from dotrack.core.tracking.verify.score import merit, score, standing
from dotrack.core.tracking.workspace import Workspace

_STILL = 0.06
"""A move this small, in radii, may be noise."""
_POLISH_REACH = 0.12
"""A longer move is not trusted to the polish alone."""
_COASTING_MERIT, _GOOD_MERIT = 0.92, 0.85
"""Shares of the usual merit: under the first the fine maps run, and under the second the coarse ones too."""
_MERIT_PER_RADIUS = 0.25
"""What a pose must gain to be preferred to one that is nearer the expected."""


class Fit(NamedTuple):
    pose: Rigid
    score: float
    merit: float


Rating = tuple[float, float, float]
"""A pose's merit, its score, and how far it is from where it was expected."""


@kernel
def follow(
    parts: Parts,
    image: DepthImage,
    past: tuple[Floats, Floats],
    usual_merit: float,
    may_coast: bool,
    found: tuple[Floats, Floats],
    workspace: Workspace,
) -> tuple[Rating, Rating]:
    """From the (4, 4) poses of the last two frames, the older first, fill `found` with a close pose and a far one.

    The close one comes from the fine maps; or, if it `may_coast` and that fits as usual, from the polish alone. If its
    merit is poor, the coarse maps try for a far one. Unless that is better, the two are the same.
    """
    before, last = from_matrix(past[0]), from_matrix(past[1])
    moving = separation(before, last) > _STILL
    expected = advanced(last, twist_between(before, last), 1.0) if moving else last
    close = Fit(expected, 0.0, -1.0)
    if may_coast:
        close = _polished(parts, image, expected, last, workspace)
    if close.merit < _COASTING_MERIT * usual_merit or separation(close.pose, expected) > _POLISH_REACH:
        coasted, close = close, settle(parts, image, expected, last, workspace)
        if separation(close.pose, expected) > _STILL:
            # Where occlusion leaves a turn open, DO guesses. A guess that fits no better than staying put is dropped.
            close = _better(
                close, coasted if may_coast else _polished(parts, image, expected, last, workspace), expected
            )
    far = close
    for attempt in range(2 if moving else 1):
        if far.merit < _GOOD_MERIT * usual_merit:
            start = register(parts.coarse, image, expected if attempt else last, workspace)
            far = _better(far, settle(parts, image, start, last, workspace), expected)
    write_matrix(close.pose, found[0])
    write_matrix(far.pose, found[1])
    return _rate(close, expected, last), _rate(far, expected, last)


@jitted
def settle(parts: Parts, image: DepthImage, start: Rigid, reference: Rigid, workspace: Workspace) -> Fit:
    """The fine maps, then the polish. Of equivalent poses, it gives the one nearest `reference`."""
    return _polished(parts, image, register(parts.fine, image, start, workspace), reference, workspace)


@jitted
def _polished(parts: Parts, image: DepthImage, start: Rigid, reference: Rigid, workspace: Workspace) -> Fit:
    tolerance = depth_tolerance(start.origin[2], parts.radius)
    pose = nearest_equivalent(parts.symmetry, polish(parts.views, image, start, tolerance, 1.0, workspace), reference)
    evidence = gather_evidence(parts.views, image, pose, tolerance, 1.0, workspace)
    return Fit(pose, score(evidence), merit(evidence))


@jitted
def _better(fit: Fit, other: Fit, expected: Rigid) -> Fit:
    farther = separation(other.pose, expected) - separation(fit.pose, expected)
    gain = standing(other.merit, other.score) - standing(fit.merit, fit.score)
    return other if gain > _MERIT_PER_RADIUS * farther else fit


@jitted
def _rate(fit: Fit, expected: Rigid, last: Rigid) -> Rating:
    return fit.merit, fit.score, min(separation(fit.pose, expected), separation(fit.pose, last))
