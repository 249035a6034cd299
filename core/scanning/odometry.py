"""Where the object is in a frame, and whether its surroundings can help to say so.

They can if they move with it. That is tested in every frame, so nobody has to say how they are scanning.
"""

import enum
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.scanning.align import COARSEST, FINE, Fit, align, measure
from dotrack.core.scanning.samples import Samples, Target

_FEWEST = 60
"""Matched samples."""
_OVERFIT, _CHANCE = 0.06, 15.0
"""The share of its agreement, and the amount, that the object alone can gain by fitting its own errors."""
_GAIN, _TRUSTED = 0.12, 0.75
"""Of each test in the share that has passed, and the share from which a way is taken."""
_PRINTED = 0.05
"""The boldness from which tones must correlate."""


class Way(enum.IntEnum):
    """What moves with the object: the whole scene, the plane of the table, or nothing."""

    AROUND, ON_TABLE, IN_HAND = range(3)


class Placing(NamedTuple):
    of_object: Fit
    """The object's samples, at the pose that was chosen."""
    of_all: Fit
    """The samples that fixed that pose."""
    way: Way

    @property
    def pose(self) -> Floats:
        return self.of_all.pose

    @property
    def shows_object(self) -> bool:
        return is_sound(self.of_object)

    @property
    def fits_depth(self) -> bool:
        """Closely, whatever the tones say."""
        fit = self.of_object
        return fit.matched > max(0.85 * fit.measured, 4 * _FEWEST, 25 * fit.seen_through)

    @property
    def is_convincing(self) -> bool:
        """For a pose that does not follow from the last."""
        fit = self.of_all
        is_clear = is_sound(fit, 0.55) and fit.matched > max(0.65 * fit.measured, 4 * _FEWEST, 25 * fit.seen_through)
        return self.shows_object and is_clear

    @property
    def is_sound(self) -> bool:
        """The scene can carry the pose through frames in which the object is outside the picture."""
        is_carried = self.way is Way.AROUND and self.of_object.measured < 2 * _FEWEST
        return self.shows_object or (is_carried and is_sound(self.of_all, least_correlation=0.6))


class Odometry:
    """A slow turn hardly shows in one frame, so the surroundings count only while they have passed most tests."""

    def __init__(self) -> None:
        self._passed = dict.fromkeys((Way.AROUND, Way.ON_TABLE), _TRUSTED)

    def place(self, samples: Samples, target: Target, start: Floats) -> Placing:
        *helped, alone = placings(samples, target, start, Way.AROUND)
        if alone.shows_object:
            for way in self._passed:
                self._passed[way] += _GAIN * (any(each.way is way for each in helped) - self._passed[way])
        return next((each for each in helped if self._passed[each.way] > _TRUSTED or not alone.is_sound), alone)


def placings(
    samples: Samples, target: Target, start: Floats, most: Way, from_level: int = COARSEST
) -> Iterator[Placing]:
    """For each way from `most` on that suits the object as well as moving alone does. That comes last.

    `samples` are in the object's frame, and `start` is a (4, 4) `camera_from_object`.
    """
    own = samples.of_object
    alone = align(own, target, start, from_level)
    if most is Way.AROUND and len(samples.of_scene):
        with_scene = align(np.concatenate([own, samples.of_scene]), target, start, from_level)
        alone = max(alone, align(own, target, with_scene.pose, FINE), key=_merit)
        if _is_as_good(fit := measure(own, target, with_scene.pose), alone) and _holds(with_scene, fit):
            yield Placing(fit, with_scene, Way.AROUND)
    if most <= Way.ON_TABLE and len(samples.of_table):
        with_table = align(np.concatenate([own, samples.of_table]), target, alone.pose, FINE)
        if _is_as_good(fit := measure(own, target, with_table.pose), alone) and _holds(with_table, fit):
            yield Placing(fit, with_table, Way.ON_TABLE)
    yield Placing(alone, alone, Way.IN_HAND)


def _merit(fit: Fit) -> float:
    return fit.agreement - fit.seen_through


def _is_as_good(fit: Fit, alone: Fit) -> bool:
    return not is_sound(alone) or _merit(fit) >= (1 - _OVERFIT) * _merit(alone) - _CHANCE


def _holds(of_all: Fit, of_object: Fit) -> bool:
    """Whether the samples beside the object's have mostly matched too."""
    return of_all.matched - of_object.matched > 0.5 * (of_all.measured - of_object.measured)


def is_sound(fit: Fit, least_correlation: float = 0.35) -> bool:
    return (
        fit.matched >= max(_FEWEST, 0.5 * fit.measured)
        and fit.seen_through < 0.15 * fit.matched
        and (fit.boldness < _PRINTED or fit.correlation > least_correlation)
    )
