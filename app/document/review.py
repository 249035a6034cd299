"""What a reviewer wants to know of the poses: where to look, and what is missing."""

import math
from collections.abc import Iterable

import numpy as np

from dotrack.app.document.document import Document
from dotrack.app.document.rows import BLANK, LOST, TRACKING, UNCERTAIN, spells
from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import listed
from dotrack.core.tracking.motion import WIDEST_ROTATION

_FLIP = 1 + 2 * math.cos(WIDEST_ROTATION)
"""The trace of a turn that no track makes from one frame to the next."""
_SPELLS_NAMED = 3


def is_flip(pose: Floats, other: Floats) -> Array:
    """For (..., 4, 4) poses."""
    return np.asarray(np.einsum("...ij,...ij->...", pose[..., :3, :3], other[..., :3, :3]) < _FLIP)


def flips(rows: Array) -> Array:
    """The positions of `tracking` poses that are turned far from the one in the frame before."""
    is_held = rows["state"] == TRACKING
    after = 1 + np.flatnonzero(is_held[1:] & is_held[:-1] & (rows["track"][1:] != rows["track"][:-1]))
    return np.asarray(after[is_flip(rows["pose"][after], rows["pose"][after - 1])])


def doubtful(rows: Array) -> Array:
    """The positions at which a flip is, or a spell begins that is not `tracking`."""
    return np.union1d(flips(rows), spells(rows["state"] < TRACKING)[:, 0])


def stretch_at(rows: Array, position: int) -> range:
    """The positions around one that belong to its track."""
    is_posed = rows["state"] >= UNCERTAIN
    runs = spells(is_posed & (rows["track"] == rows["track"][position])).tolist()
    return next((range(*run) for run in runs if run[0] <= position < run[1]), range(position, position + 1))


def nearest_pose(document: Document, name: str, position: int, earlier_first: bool = False) -> Floats | None:
    """Its nearest pose in time, of the best state that it has. With `earlier_first`, earlier ones come first."""
    states = document.rows(name, field="state")
    held = np.flatnonzero(states == states.max(initial=UNCERTAIN))
    held = held[held < position] if earlier_first and (held < position).any() else held
    result = document.result(name, int(held[np.abs(held - position).argmin()])) if len(held) else None
    return result.pose if result else None


def shortcomings(document: Document, names: Iterable[str] | None = None) -> list[str]:
    """A sentence for each object that is not `tracking` in every frame, or flips.

    A camera has no end to miss, and copies come and go.
    """
    sentences, numbers = [], document.numbers
    for name in document.targets if names is None else names:
        rows, is_copy = document.rows(name), bool((target := document.targets.get(name)) and target.family)
        parts = []
        for code, words in ((BLANK, "not tracked"), (LOST, "lost"), (UNCERTAIN, "uncertain")):
            is_expected = (code == BLANK and numbers is None) or (is_copy and code <= LOST)
            if (count := int((rows["state"] == code).sum())) and not is_expected:
                where = ranges_in_words(rows["state"] == code, rows["number"] if numbers is None else numbers)
                parts.append(f"{words} in {counted(count, 'frame')} ({where})")
        if len(turns := flips(rows)):
            parts.append(f"flipped at frame {listed(list(map(str, rows['number'][turns])), _SPELLS_NAMED)}")
        sentences += [f"{name} is {'; '.join(parts)}."] if parts else []
    return sentences


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def ranges_in_words(chosen: Array, numbers: Array) -> str:
    ends = ((numbers[start], numbers[stop - 1]) for start, stop in spells(chosen))
    return listed([str(first) if first == last else f"{first} to {last}" for first, last in ends], _SPELLS_NAMED)
