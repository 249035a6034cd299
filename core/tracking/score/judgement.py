"""The filter's learned part: from what is known of a candidate and of the tracks, to the log-odds that it is right.

A pose has a few ways to be right, and each way has a few conditions. So the function is a soft maximum of soft minima
of linear functions (Sill 1997). Their weights keep the sign that each input must have, which holds it to sense where no
example has been. Fits from different starts still differ there, so several are averaged. docs/verifier.md says how.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.compiled import entry_point, jitted, kernel

CASES = HELD, TENTATIVE, JUMP = 0, 1, 2
"""A candidate continues one of the two tracks, or is a jump from the held one. Each case has its own weights."""
WIDEST = 12.0
"""Beyond it, an input says no more."""


class Inputs(NamedTuple):
    detection: float
    """With the prior of a click, a mask or a rival, as `mean_detection` is."""
    tracking: float
    mean_detection: float
    mean_tracking: float
    start: float
    unbroken: float
    gathered: float
    viewpoints: float
    """These six are from its track's `Evidence`."""
    texture: float
    """That it has the right orientation. A pose that a texture holds does not drift."""
    objection: float
    """What a rival or an inspection has taken from the prior. It is 0 or less."""
    turned_lack: float
    """The rotation from the held track, times `usual` if that is negative. A poor fit on one side excuses no other."""
    in_view: float
    is_vacated: float
    """The held track's place, for a pose elsewhere. Up to here, an input speaks for the pose, and then against it."""
    usual: float
    """How much better than a typical object this one usually fits."""
    youth: float
    surprise: float
    pace: float
    unproven: float
    """These four are of its own track: one over its frames, its step, its recent steps, and its turn since a proof."""
    surprise_from_held: float
    shift_from_held: float
    rotation_from_held: float
    stayed: float
    """The log-odds of the best candidate that continues the held track."""
    by_colour: float
    """What colour adds to `tracking`. From here on, an input may have either sign."""
    has_no_depth: float
    recency: float
    """Of the held track: 1 if it is from the last frame, and 0 if there is none. The steps from it count by this."""
    constant: float = 1.0


TRACKING, AGAINST, EITHER = map(Inputs._fields.index, ("tracking", "usual", "by_colour"))


def judge(weights: Floats32, case: int, inputs: Sequence[float]) -> float:
    """`weights` are (cases, fits, ways, conditions, inputs).

    No pose is likelier than if it had followed from a right one.
    """
    values = np.array(inputs, float)
    return entry_point(_judge, weights, case, values)(weights, case, values)


@kernel
def _judge(weights: Floats32, case: int, inputs: Floats) -> float:
    mean = 0.0
    for fit in weights[case]:
        mean += _log_odds(fit, inputs) / weights.shape[1]
    return -math.log(math.exp(-mean) + math.exp(-inputs[TRACKING]))


@jitted
def _log_odds(ways: Floats32, inputs: Floats) -> float:
    odds = 1e-30
    for way in ways:
        against = 1e-30
        for condition in way:
            log_odds = 0.0
            for index in range(len(inputs)):
                log_odds += condition[index] * min(max(inputs[index], -WIDEST), WIDEST)
            against += math.exp(-log_odds)
        odds += 1.0 / against
    return math.log(odds)
