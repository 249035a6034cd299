"""tf: where each named frame is, over time. Bags and live topics both fill one, and neither needs tf2 for that."""

import bisect
import threading
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.errors import InputError, listed
from dotrack.core.geometry.poses import inverse, make_pose
from dotrack.core.geometry.rotations import from_quaternion, from_vector, to_vector

_LONGEST_GAP = 10**9
"""Nanoseconds. Across more, a moving frame may have been anywhere."""
_Place = tuple[float, ...]
"""x y z qx qy qz qw."""


class NoTransformError(InputError):
    """The message names the two frames, and what is missing between them."""


@dataclass
class _Link:
    """A frame's places in its parent. A static one has one, and no times."""

    parent: str
    times: list[int] = field(default_factory=list)
    places: list[_Place] = field(default_factory=list)

    def at(self, time: int | None) -> Floats | None:
        """Interpolated, and never extrapolated."""
        if not self.times or time is None:
            return _as_pose(self.places[-1])
        after = bisect.bisect_left(self.times, time)
        if after < len(self.times) and self.times[after] == time:
            return _as_pose(self.places[after])
        if not 0 < after < len(self.times) or (span := self.times[after] - self.times[after - 1]) > _LONGEST_GAP:
            return None
        share, (first, second) = (
            (time - self.times[after - 1]) / span,
            map(_as_pose, self.places[after - 1 : after + 1]),
        )
        turn = from_vector(share * to_vector(first[:3, :3].T @ second[:3, :3]))
        return make_pose(first[:3, :3] @ turn, first[:3, 3] + share * (second - first)[:3, 3])


class TransformTree:
    """Thread-safe."""

    def __init__(self, kept_seconds: float = np.inf) -> None:
        self._links: dict[str, _Link] = {}
        self._kept, self._changed = 1e9 * kept_seconds, threading.Condition()

    def add(self, message: Any, is_static: bool) -> None:
        """A TFMessage. A transform that is not finite is left out, as tf2 does."""
        with self._changed:
            for each in message.transforms:
                child, parent, place = (
                    each.child_frame_id.strip("/"),
                    each.header.frame_id.strip("/"),
                    _place_of(each.transform),
                )
                if not (np.isfinite(place).all() and any(place[3:])):
                    continue
                if is_static:
                    self._links[child] = _Link(parent, [], [place])
                else:
                    self._insert(child, parent, nanoseconds_of(each.header.stamp), place)
            self._changed.notify_all()

    def between(self, new: str, old: str, nanoseconds: int | None = None, patience: float = 0.0) -> Floats:
        """(4, 4) `new_from_old` at a time, or at the latest. It waits so many seconds for what is yet to come."""
        new, old = new.strip("/"), old.strip("/")
        with self._changed:
            self._changed.wait_for(lambda: not patience or self._has_caught_up(new, old, nanoseconds), patience)
            upward, downward = self._path(new, old)
            poses = []
            for chain in (upward, downward):
                top_from_frame = np.eye(4)
                for frame in chain:
                    if (parent_from_child := self._links[frame].at(nanoseconds)) is None:
                        parent = self._links[frame].parent
                        raise NoTransformError(f"tf does not say where {frame} was in {parent} at the image's stamp")
                    top_from_frame = parent_from_child @ top_from_frame
                poses.append(top_from_frame)
        return inverse(poses[1]) @ poses[0]

    def _insert(self, child: str, parent: str, time: int, place: _Place) -> None:
        link = self._links.get(child)
        # Live, time goes back where a simulation or a bag starts over. A bag's own messages may come in any order.
        has_restarted = link and link.times and self._kept < np.inf and time < link.times[-1] - _LONGEST_GAP
        if link is None or link.parent != parent or not link.times or has_restarted:
            link = self._links[child] = _Link(parent)
        same = slice(bisect.bisect_left(link.times, time), bisect.bisect_right(link.times, time))
        link.times[same], link.places[same] = [time], [place]
        if link.times[-1] - link.times[0] > 1.5 * self._kept:
            old = bisect.bisect_left(link.times, link.times[-1] - self._kept)
            del link.times[:old], link.places[:old]

    def _path(self, new: str, old: str) -> tuple[list[str], list[str]]:
        """The frames from `old`, and those from `new`, up to the nearest that is above both."""
        upward, downward = self._ancestors(old), self._ancestors(new)
        if (top := next((frame for frame in upward if frame in downward), None)) is None:
            known = sorted({*self._links, *(link.parent for link in self._links.values())})
            raise NoTransformError(
                f"tf has no transform from {old or 'an image with no frame'} to {new}; it knows {listed(known, 20)}"
            )
        return upward[: upward.index(top)], downward[: downward.index(top)]

    def _ancestors(self, frame: str) -> list[str]:
        chain = [frame]
        while (link := self._links.get(chain[-1])) and link.parent not in chain:
            chain.append(link.parent)
        return chain

    def _has_caught_up(self, new: str, old: str, time: int | None) -> bool:
        """Also where the two are not connected: no short wait will mend that."""
        try:
            links = [self._links[frame] for chain in self._path(new, old) for frame in chain]
        except NoTransformError:
            return True
        return time is None or all(not link.times or link.times[-1] >= time for link in links)


def nanoseconds_of(stamp: Any) -> int:
    return int(stamp.sec) * 10**9 + int(stamp.nanosec)


def pose_of(transform: Any) -> Floats:
    return _as_pose(_place_of(transform))


def _place_of(transform: Any) -> _Place:
    turn, shift = transform.rotation, transform.translation
    return shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w


def _as_pose(place: _Place) -> Floats:
    return make_pose(from_quaternion(place[3:]), place[:3])
