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
    """A frame's places, each in its parent of that time. A static one has one, and no times."""

    times: list[int] = field(default_factory=list)
    places: list[tuple[str, _Place]] = field(default_factory=list)

    def parent_at(self, time: int | None) -> str:
        return self.places[-1 if time is None else max(bisect.bisect_right(self.times, time) - 1, 0)][0]

    def at(self, time: int | None) -> Floats | None:
        """Interpolated, and never extrapolated. Before a change of parent it stays as it was, as in tf2."""
        if not self.times or time is None:
            return _as_pose(self.places[-1][1])
        after = bisect.bisect_left(self.times, time)
        if after < len(self.times) and self.times[after] == time:
            return _as_pose(self.places[after][1])
        if not 0 < after < len(self.times) or (span := self.times[after] - self.times[after - 1]) > _LONGEST_GAP:
            return None
        parents, places = zip(*self.places[after - 1 : after + 1], strict=True)
        share = (time - self.times[after - 1]) / span if parents[0] == parents[1] else 0.0
        first, second = map(_as_pose, places)
        turn = from_vector(share * to_vector(first[:3, :3].T @ second[:3, :3]))
        return make_pose(first[:3, :3] @ turn, first[:3, 3] + share * (second - first)[:3, 3])


_Links = dict[str, _Link]
"""By the child's name."""


class TransformTree:
    """As one camera's robot sees it: two robots may have the same frames, each on the tf of its namespace.

    Thread-safe.
    """

    def __init__(self, camera_topic: str = "", kept_seconds: float = np.inf) -> None:
        self._camera_topic = camera_topic
        self.moved: list[str] = []
        """The static frames that a bag places in more than one way. The last counts."""
        self._by_topic: dict[str, _Links] = {}
        self._kept, self._changed = 1e9 * kept_seconds, threading.Condition()

    def add(self, message: Any, topic: str) -> None:
        """A TFMessage. A transform that is not finite is left out, as tf2 does."""
        with self._changed:
            links = self._by_topic.setdefault(f"/{topic.strip('/').removesuffix('_static')}", {})
            for each in message.transforms:
                child, parent = each.child_frame_id.strip("/"), each.header.frame_id.strip("/")
                if not (np.isfinite(place := _place_of(each.transform)).all() and any(place[3:])):
                    continue
                if topic.endswith("_static"):
                    self._fix(links, child, (parent, place))
                else:
                    self._insert(links, child, nanoseconds_of(each.header.stamp), (parent, place))
            self._changed.notify_all()

    def is_own(self, topic: str) -> bool:
        """Whether that is the tf of a namespace that the camera is in."""
        namespace, _, name = f"/{topic.strip('/')}".rpartition("/")
        return name in ("tf", "tf_static") and f"/{self._camera_topic.strip('/')}".startswith(f"{namespace}/")

    def frames(self, camera: str) -> list[str]:
        with self._changed:
            return _frames_in(self._links(camera))

    def is_fixed_in(self, child: str, camera: str) -> bool:
        with self._changed:
            link = self._links(camera).get(child)
            return link is not None and not link.times and link.parent_at(None) == camera

    def between(self, new: str, camera: str, nanoseconds: int | None = None, patience: float = 0.0) -> Floats:
        """(4, 4) `new_from_camera` at a time, or at the latest. It waits so many seconds for what is yet to come."""
        new, camera = new.strip("/"), camera.strip("/")
        with self._changed:
            self._changed.wait_for(lambda: not patience or self._has_caught_up(new, camera, nanoseconds), patience)
            links, poses = self._links(camera), []
            for chain in _path(links, new, camera, nanoseconds):
                top_from_frame = np.eye(4)
                for frame in chain:
                    if (parent_from_child := links[frame].at(nanoseconds)) is None:
                        parent = links[frame].parent_at(nanoseconds)
                        raise NoTransformError(f"tf does not say where {frame} was in {parent} at the image's stamp")
                    top_from_frame = parent_from_child @ top_from_frame
                poses.append(top_from_frame)
        return inverse(poses[1]) @ poses[0]

    def _links(self, camera: str) -> _Links:
        """The innermost namespace's, with an outer one's unless that places the same frames. Or else another's."""
        links: _Links = {}
        own = sorted(filter(self.is_own, self._by_topic), key=len, reverse=True)
        for topic in own:
            if links.keys().isdisjoint(self._by_topic[topic]):
                links |= self._by_topic[topic]
        if own not in ([], ["/tf"]) or len(own) == len(self._by_topic) or camera in _frames_in(links):
            return links
        others = [topic for topic, theirs in self._by_topic.items() if camera in _frames_in(theirs)]
        if len(others) > 1:
            raise NoTransformError(f"{camera} is on {listed(others)}, and {self._camera_topic} is of none of them")
        return self._by_topic[others[0]] if others else links

    def _fix(self, links: _Links, child: str, place: tuple[str, _Place]) -> None:
        """A live listener gets each in turn. A bag's are all read first, and have no times to go by."""
        old, links[child] = links.get(child), _Link([], [place])
        has_moved = old and not old.times and not np.allclose(_as_pose(old.places[0][1]), _as_pose(place[1]), atol=1e-4)
        if has_moved and self._kept == np.inf and child not in self.moved:
            self.moved.append(child)

    def _insert(self, links: _Links, child: str, time: int, place: tuple[str, _Place]) -> None:
        link = links.get(child)
        # Live, time goes back where a simulation or a bag starts over. A bag's own messages may come in any order.
        has_restarted = link and link.times and self._kept < np.inf and time < link.times[-1] - _LONGEST_GAP
        if link is None or not link.times or has_restarted:
            link = links[child] = _Link()
        same = slice(bisect.bisect_left(link.times, time), bisect.bisect_right(link.times, time))
        link.times[same], link.places[same] = [time], [place]
        if link.times[-1] - link.times[0] > 1.5 * self._kept:
            old = bisect.bisect_left(link.times, link.times[-1] - self._kept)
            del link.times[:old], link.places[:old]

    def _has_caught_up(self, new: str, camera: str, time: int | None) -> bool:
        """Also where the two are not connected: no short wait will mend that."""
        try:
            links = self._links(camera)
            between = [links[frame] for chain in _path(links, new, camera, time) for frame in chain]
        except NoTransformError:
            return True
        return time is None or all(not link.times or link.times[-1] >= time for link in between)


def _path(links: _Links, new: str, old: str, time: int | None) -> tuple[list[str], list[str]]:
    """The frames from `old`, and those from `new`, up to the nearest that is above both."""
    upward, downward = _ancestors(links, old, time), _ancestors(links, new, time)
    if (top := next((frame for frame in upward if frame in downward), None)) is None:
        known = listed(_frames_in(links), 20)
        raise NoTransformError(f"tf has no transform from {old or 'an image with no frame'} to {new}; it knows {known}")
    return upward[: upward.index(top)], downward[: downward.index(top)]


def _ancestors(links: _Links, frame: str, time: int | None) -> list[str]:
    chain = [frame]
    while (link := links.get(chain[-1])) and link.parent_at(time) not in chain:
        chain.append(link.parent_at(time))
    return chain


def _frames_in(links: _Links) -> list[str]:
    return sorted({*links, *(link.parent_at(None) for link in links.values())})


def nanoseconds_of(stamp: Any) -> int:
    return int(stamp.sec) * 10**9 + int(stamp.nanosec)


def pose_of(transform: Any) -> Floats:
    return _as_pose(_place_of(transform))


def _place_of(transform: Any) -> _Place:
    turn, shift = transform.rotation, transform.translation
    return shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w


def _as_pose(place: _Place) -> Floats:
    return make_pose(from_quaternion(place[3:]), place[:3])
