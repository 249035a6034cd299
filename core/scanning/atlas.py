"""All the views of a scan. Their number is bounded, so a long scan takes no more memory than a short one."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.spatial import KDTree

from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import InputError
from dotrack.core.geometry.poses import inverse, make_pose, transform_points
from dotrack.core.geometry.tolerance import tolerance_at
from dotrack.core.scanning.align import measure
from dotrack.core.scanning.cutting import Known, ball_around, cut_out
from dotrack.core.scanning.hands import Hands
from dotrack.core.scanning.loops import OLD, Link, close_loops, measure_link
from dotrack.core.scanning.odometry import Way, is_sound
from dotrack.core.scanning.picking import pick
from dotrack.core.scanning.picture import MOST_PIXELS, Ball, Picture
from dotrack.core.scanning.samples import Samples, Target
from dotrack.core.scanning.upright import unseen_sides, upright_from_object
from dotrack.core.scanning.views import View, Votes, remoteness, votes

MOST_VIEWS = 100
_FOLLOWED, _ASKED, _LINKED, _LINKED_AT_LAST = 2, 10, 3, 7
"""How many of the nearest views a frame is aligned to, are asked what the object is, and are linked to a view."""
_OVERLAPPING = 1.0
"""The greatest `remoteness` of two views that are linked."""
_CONTRADICTED = 0.04
_TOUCHING = 0.6
"""Radii. Seen from above, the lowest part of what is round stays hidden."""
_KNOWN_POINTS = 3000


class Atlas:
    """The object's frame has the first camera's axes, and its origin in the middle of what that sees of it."""

    def __init__(self, number: int, picture: Picture, pixel: tuple[int, int] | None) -> None:
        """From the first frame. Raises `InputError` if that shows no object."""
        self._hands, self._rng = Hands(), np.random.default_rng(0)
        picked, grounds = pick(picture, pixel, self._hands, self._rng)
        target = Target.of(picture.thinned(MOST_PIXELS))
        tree, reach = KDTree(picked), tolerance_at(float(picked[:, 2].mean()))

        def ask(points: Array, _: Array) -> Votes:
            return Votes(np.isfinite(tree.query(points, distance_upper_bound=reach)[0]), np.zeros(len(points), int))

        cut = cut_out(target, Known(picked.astype(np.float64), ask, None, grounds), self._hands, self._rng)
        if cut is None:
            raise InputError("the object cannot be told from its background; stand it on its edge, or come closer")
        centre = ball_around(cut.samples.of_object[:, :3]).centre
        self.views = [View(number, 0, make_pose(np.eye(3), centre), target.picture, cut.cutout, cut.samples)]
        table = cut.table if cut.table and cut.rests_on_it and any(map(cut.table.is_parallel_to, grounds)) else None
        self.support = table.moved(make_pose(np.eye(3), -centre)) if table else None
        """What it stood on at first."""
        self.revision = 0
        """Counts the times that views were moved."""
        self._links: list[Link] = []
        self._survey()

    @property
    def poses(self) -> Floats:
        return np.array([view.pose for view in self.views])

    def remoteness(self, pose: Floats) -> Floats:
        return remoteness(self.poses, pose, self.ball.centre)

    def nearest(self, pose: Floats, count: int, within: float = np.inf) -> list[View]:
        distances = self.remoteness(pose)
        return [self.views[index] for index in np.argsort(distances)[:count] if distances[index] < within]

    def samples_for(self, pose: Floats) -> Samples:
        """In the object's frame."""
        return Samples.joined([view.placed_samples() for view in self.nearest(pose, _FOLLOWED)])

    def add(self, number: int, target: Target, pose: Floats, way: Way, is_guess: bool) -> View | None:
        """None if the object cannot be cut out, or belies a guessed pose. If the view closes a loop, its pose moves."""
        asked, back = list(dict.fromkeys([self.views[0], *self.nearest(pose, _ASKED)])), inverse(pose)

        def ask(points: Array, normals: Array) -> Votes:
            return votes(asked, transform_points(back, points), normals @ pose[:3, :3])

        known = Known(transform_points(pose, self.points), ask, self.support.moved(pose) if self.support else None)
        cut = cut_out(target, known, self._hands, self._rng)
        if cut is None or (is_guess and cut.contradiction > _CONTRADICTED):
            return None
        view = View(number, self.views[-1].serial + 1, pose, target.picture, cut.cutout, cut.samples, way)
        old = next((each for each in self.nearest(pose, MOST_VIEWS, _OVERLAPPING / 2) if self._is_old(each)), None)
        others = dict.fromkeys([self.views[-1], *self.nearest(pose, _LINKED - 1), *filter(None, [old])])
        links = self._links_to(view, target, others)
        self.views.append(view)
        self._links += links
        if any(self._is_old(link.source) and link.gap(self.ball.radius) > tolerance_at(pose[2, 3]) for link in links):
            self._close_loops()
        if len(self.views) > MOST_VIEWS:
            self._drop_the_least_needed()
        self._survey()
        return view

    def refine(self) -> Iterator[float]:
        """Link each view anew to all around it, and close the loops. Yields the share that is done."""
        links = []
        for index, view in enumerate(self.views):
            others = [each for each in self.nearest(view.pose, MOST_VIEWS, _OVERLAPPING) if each is not view]
            spread = others[:2] + others[2 :: max(len(others) // (_LINKED_AT_LAST - 2), 1)]
            links += self._links_to(view, Target.of(view.picture), spread[:_LINKED_AT_LAST])
            yield index / len(self.views)
        self._links = list({(link.source, link.target): link for link in self._links + links}.values())
        self._close_loops()
        self._survey()

    def consistent_views(self) -> list[View]:
        """Without any that its neighbours contradict where it has ended up."""

        def is_consistent(view: View) -> bool:
            others = [each for each in self.nearest(view.pose, 1 + _LINKED) if each is not view]
            samples = np.concatenate([each.placed_samples().of_object for each in others])
            return is_sound(measure(samples, Target.of(view.picture), view.pose))

        return list(filter(is_consistent, self.views))

    def _links_to(self, view: View, target: Target, others: Iterable[View]) -> list[Link]:
        return [link for other in others if (link := measure_link(other, view, target, self.ball.radius))]

    def _is_old(self, view: View) -> bool:
        return self.views[-1].serial - view.serial > OLD

    def _close_loops(self) -> None:
        if self._links:
            close_loops(self.views, self._links)
            self.revision += 1

    def _drop_the_least_needed(self) -> None:
        """The first view holds the object's frame, and the last is being followed."""
        crowding = [np.partition(self.remoteness(view.pose), 2)[:3].sum() for view in self.views[1:-1]]
        dropped = self.views.pop(1 + int(np.argmin(crowding)))
        self._links = [link for link in self._links if dropped not in (link.source, link.target)]

    def _survey(self) -> None:
        each = 1 + _KNOWN_POINTS // len(self.views)
        self.points: Floats = np.concatenate([view.placed_points()[:each] for view in self.views])
        """(N, 3), on the object."""
        self.ball: Ball = ball_around(self.points)
        support, reach = self.support, _TOUCHING * self.ball.radius
        self.base = support if support and support.plane.heights(self.points).min() < 2 * support.band + reach else None
        """The support, once the object is seen to come down to it."""
        upright = upright_from_object(self.points, self.base)
        self.unseen_sides = unseen_sides(self.poses, self.ball.centre, upright, self.base is not None)
