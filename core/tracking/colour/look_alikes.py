"""The poses that depth can hardly tell apart, and which of them a print can."""

import numpy as np
from scipy.spatial.transform import Rotation

from dotrack.core.arrays import Floats
from dotrack.core.geometry.poses import make_pose
from dotrack.core.tracking.symmetry import Symmetry

_SPIN_STEP = np.radians(12)
_SAME_TURN = np.radians(28)
_MOST = 60


def look_alike_turns(symmetry: Symmetry) -> Floats:
    """(K, 4, 4) motions of the unit frame, without the identity. A ball has too many to try."""
    turns = symmetry.turns
    # Two near symmetries make a third, which training may have left out: a cube scanned with no underside has 7 of 23.
    for near in (*symmetry.near, *(symmetry.near[:, None] @ symmetry.near).reshape(-1, 4, 4)):
        if len(turns) < _MOST and np.einsum("kij,ij->k", turns[:, :3, :3], near[:3, :3]).max() < 1 + 2 * np.cos(
            _SAME_TURN
        ):
            turns = np.concatenate([turns, near @ symmetry.turns])
    if len(symmetry.spins) == 1:
        pivot, axis = symmetry.spins[0].reshape(2, 3)
        spun = Rotation.from_rotvec(np.arange(0, 2 * np.pi - 1e-6, _SPIN_STEP)[:, None] * axis).as_matrix()
        turns = (turns[:, None] @ make_pose(spun, pivot - spun @ pivot)).reshape(-1, 4, 4)
    return np.ascontiguousarray(turns[1:])
