"""Telling a pose from the few matches that agree with any pose by chance."""

import math

import numpy as np
from scipy.special import gammaln

from dotrack.core.arrays import Floats
from dotrack.core.pnp.ransac import errors_under
from dotrack.core.pnp.reprojection import Matches

_FALSE_ALARMS = 1e-3
"""How often matches that are all wrong may give a pose."""
_PLENTY = 30
_WIDER = 4.0
_SHUFFLED_PAIRS = 2000


def is_significant(matches: Matches, matrix: Floats, errors: Floats, free_matches: int = 3) -> bool:
    """An a-contrario test: of all the poses that `free_matches` define, how many would fit this well by chance?"""
    count, rows = len(errors), (errors < matches.threshold).nonzero()[0]
    if len(rows) <= free_matches:
        return False
    across = matches.rays[rows, 0] + matches.rays[rows, 1] / 2
    if (across.max() - across.min()) * matches.fx < 2 * matches.threshold:
        return False  # from far enough away, everything fits one pixel
    if len(rows) > max(count / 7, _PLENTY):
        return True
    # Repeats of one pixel are one piece of evidence.
    rows = rows[np.unique(matches.rays[rows] @ (1, math.pi), return_index=True)[1]]
    radii = np.maximum(np.sort(errors[rows])[free_matches:], 0.2)
    extra, others = np.arange(1, len(radii) + 1), count - free_matches
    chances = np.minimum(math.pi * radii**2 * _density(matches, matrix), 1)
    log_tails = gammaln(others + 1) - gammaln(extra + 1) - gammaln(others - extra + 1) + extra * np.log(chances)
    log_tests = math.log(math.comb(count, free_matches) * others)
    return bool(len(radii) and log_tests + log_tails.min() < math.log(_FALSE_ALARMS if count > 5 else 0.05))


def _density(matches: Matches, matrix: Floats) -> float:
    """Of chance agreements, per square pixel: over the image's extent, or as shuffled matches show where they clump."""
    area = float(np.ptp(matches.rays[:, 0]) * matches.fx * np.ptp(matches.rays[:, 1]) * matches.fy)
    count, pairs = len(matches.rays), np.arange(_SHUFFLED_PAIRS)
    first = pairs % count
    second = (first + 1 + pairs * 7919 // 3 % (count - 1)) % count
    shuffled = errors_under(matches._replace(rays=matches.rays[first], points=matches.points[second]), matrix)
    radius = _WIDER * matches.threshold
    return max(1 / max(area, 1.0), float(np.mean(shuffled < radius)) / (math.pi * radius**2))
