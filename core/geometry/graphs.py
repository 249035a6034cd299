"""What hangs together."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from dotrack.core.arrays import Array


def components(pairs: Array, count: int) -> Array:
    """(count,): a number for each set of nodes that the (M, 2) pairs join."""
    links = sparse.coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1])
