"""Grouping equal numbers in one pass. Sorting them, as `np.unique` does, would take a tenth of a short search."""

from typing import NamedTuple

import numpy as np

from dotrack.core.arrays import Array
from dotrack.core.compiled import kernel

_SCATTER = 0x1E3779B97F4A7C15
"""Odd, and with no pattern in its bits: a product's upper bits then depend on all of a key's."""
_EMPTY = -1


class Groups(NamedTuple):
    members: Array
    """(N,): each key's group. They are numbered in the order in which they first occur."""
    ranks: Array
    """(N,): 1 where a key first occurs, 2 where it does again, and so on."""


def group_equals(keys: Array) -> Groups:
    """Of (N,) int64."""
    bits = len(keys).bit_length() + 1
    groups = Groups(np.empty_like(keys), np.empty_like(keys))
    _fill_groups(keys, bits, np.full(1 << bits, _EMPTY), *groups)
    return groups


@kernel
def _fill_groups(keys: Array, bits: int, latest: Array, members: Array, ranks: Array) -> None:
    """`latest` is a hash table of where each key last occurred. A key whose slot is taken goes to the next."""
    count, last_slot = 0, len(latest) - 1
    for index, key in enumerate(keys):
        slot = (key * _SCATTER >> (64 - bits)) & last_slot
        while latest[slot] != _EMPTY and keys[latest[slot]] != key:
            slot = (slot + 1) & last_slot
        before, latest[slot] = latest[slot], index
        if before == _EMPTY:
            members[index], ranks[index], count = count, 1, count + 1
        else:
            members[index], ranks[index] = members[before], ranks[before] + 1
