"""Which frame of tf an image is really in.

Images have optical axes: z forward and y down. A simulator often stamps them with the camera's body frame, which has
x forward and z up (REP 103).
"""

import logging
import math
from contextlib import suppress

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.recordings.transforms import NoTransformError, TransformTree

_BODY_FROM_OPTICAL = np.array([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])
_TILT = math.radians(10)
"""An Azure Kinect's depth camera is tilted by 6 degrees in its body."""
_SAME_DEVICE = 0.15
"""Metres."""

_log = logging.getLogger(__name__)


class OpticalFrames:
    def __init__(self, source_name: str) -> None:
        self._source_name = source_name
        self._found: dict[tuple[str, int], str] = {}
        self._told: set[str] = set()

    def of(self, stated: str, tree: TransformTree) -> str:
        """The stated frame, unless tf shows it to be a body's. Whatever is in doubt is told once."""
        if is_named_optical(stated):
            return stated
        with suppress(NoTransformError):
            if stated in (known := tree.frames(stated)):
                if (key := (stated, len(known))) not in self._found:  # live, the tree grows
                    self._found[key] = self._search(stated, known, tree)
                return self._found[key]
        return stated

    def _search(self, stated: str, known: list[str], tree: TransformTree) -> str:
        poses: dict[str, Floats] = {}
        for name in known:
            with suppress(NoTransformError):
                poses[name] = tree.between(name, stated)
        distances = {name: round(float(np.linalg.norm(pose[:3, 3])), 3) for name, pose in poses.items()}
        turns = {name: pose[:3, :3] for name, pose in poses.items() if distances[name] < _SAME_DEVICE}
        optical = [name for name, turn in turns.items() if _is_usual_turn(turn.T)]
        is_optical = any(map(_is_usual_turn, turns.values()))
        # Of a robot's links, some may stand in those turns by chance.
        named = [name for name in optical if is_named_optical(name)] or [
            name for name in optical if not is_optical and tree.is_fixed_in(name, stated)
        ]
        if named:
            best = min(named, key=lambda name: (distances[name], "depth" not in name))
            self._tell(f"its images are stamped {stated}, which tf shows not to be optical, so {best} is used instead")
            return best
        alike = [name for name, turn in turns.items() if np.allclose(turn, np.eye(3))]
        if any(name.endswith("link") for name in alike) and not is_optical:
            self._tell(
                f"its images are stamped {stated}, which seems not to be an optical frame, with z forward and y down. "
                "If it is not, poses are wrong in tf's frames: add an optical frame to tf, as a child of that one"
            )
        return stated

    def _tell(self, finding: str) -> None:
        if finding not in self._told:
            self._told.add(finding)
            _log.warning("%s: %s.", self._source_name, finding)


def is_named_optical(frame: str) -> bool:
    return "optical" in frame.lower()


def _is_usual_turn(body_from_optical: Floats) -> bool:
    return bool(np.sum(body_from_optical * _BODY_FROM_OPTICAL) > 1 + 2 * math.cos(_TILT))
