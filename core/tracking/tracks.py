"""What the filter takes and gives. All of it is immutable. Poses are (4, 4) `world_from_body`, in metres."""

import enum
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from dotrack.core.arrays import Floats, Floats32
from dotrack.core.tracking.evidence import Evidence
from dotrack.core.tracking.motion import FROM_NOWHERE, Motion, Step
from dotrack.core.tracking.odds import TRACKING

SAME_PLACE = 1.0
"""Radii between two centres. Farther apart, there may be two of the object, and both poses right."""


class State(str, enum.Enum):
    TRACKING = "tracking"
    UNCERTAIN = "uncertain"
    LOST = "lost"

    def __str__(self) -> str:
        return self.value


class Candidate(NamedTuple):
    """A pose that the object may have in this observation, with the evidence on it. All but `score` are log-odds."""

    pose: Floats
    score: float
    """How well it agrees with the depth, from 0 to 1."""
    detection: float
    """That it is right, if a search came up with it. For that, the image must prove it."""
    tracking: float
    """That it is right, if it was tracked from a pose that was. Then the image need only allow it."""
    by_depth: float = math.inf
    """`tracking`, if there were no colour."""
    texture: float = 0.0
    """That the texture has the right orientation."""
    view: int = 0
    """The view that shows it best."""
    viewpoint: int = 0
    """A number for the side of the object that this view sees, to about 20 degrees."""
    cues: Floats32 | None = None
    """What the terms have read, for each link in each view."""
    prior: float | None = None
    """What a click or a mask adds to `detection`. None unless a search found it."""
    is_symmetric: bool = False
    """Whether it is a near-symmetric pose of the best candidate, which contests only the orientation."""
    other_support_face: float = 0.0
    """Against the step to it, if it stands on another side than the object did."""
    is_static_scene: bool = False
    """Whether its surface was already there while the object was elsewhere."""

    @property
    def is_by_colour(self) -> bool:
        """Whether depth alone would not hold it."""
        return self.by_depth < TRACKING

    @property
    def fresh_odds(self) -> float:
        """That it is right, with no track to go by."""
        return self.detection + (self.prior or 0.0)


class Track(NamedTuple):
    """A chain of poses, up to the last frame. The defaults are for a pose that the user gave."""

    motion: Motion
    evidence: Evidence = Evidence()
    prior: float = 0.0
    """That of the last search that found it, less what its rivals took."""
    is_by_colour: bool = False
    """As its last candidate was."""
    is_reported: bool = True


class Belief(NamedTuple):
    """The filter's state for one object, from one frame to the next."""

    held: Track | None = None
    """The track that was last `tracking`."""
    tentative: Track | None = None
    """Another, which was `uncertain` in the last frame, or too unlikely even for that."""
    in_view: float = 0.0
    """The prior log-odds that the object can be seen at all."""
    usual: float = 0.0
    tracked_frames: int = 0
    """By how much its last so many proven poses have scored above a typical object's, on average."""
    orientation_lead: float = math.inf
    """The log-odds that the last pose was the true one, and not a near-symmetric one."""
    like: Floats | None = None
    """Until a track is held: a pose from a time nearby. Of near-symmetric poses, the one nearest to it is wanted."""

    @property
    def tracks(self) -> list[Track]:
        return list(filter(None, self[:2]))


class Estimate(NamedTuple):
    """A candidate, weighed against the tracks."""

    candidate: Candidate
    log_odds: float
    rank: float
    """What estimates are compared by: the image, and the step from the held track."""
    prior: float
    parent: Track | None = None
    """The track that it continues, or has jumped from."""
    step: Step = FROM_NOWHERE
    evidence: Evidence | None = None
    """The parent's, with this candidate if it continues that."""
    judged: tuple[int, Sequence[float]] | None = None
    """The case and the inputs that gave its log-odds..."""
    lead: float = math.inf
    """...and its lead over its best rival, which caps them."""


class Posterior(NamedTuple):
    """What the filter makes of a frame's candidates. The defaults are for an object that is lost."""

    belief: Belief
    """For the next frame."""
    ranked: Sequence[Estimate] = ()
    """Best first, with those that are too unlikely to report."""
    best: Estimate | None = None
    state: State = State.LOST
    doubt: float = 1.0
    """From 0 to 1: how much more work the frame deserves."""
    is_sure: bool = False
    """No other pose need be tried."""
    is_convinced: bool = False
    """The whole image need not be searched."""
    continues_held: bool = False
    is_new_track: bool = False
    orientation_lead: float = 0.0
    """As in `Belief`, from earlier frames alone."""


class TrackNumbers:
    """The one source of track numbers. The copies of an object share one, so that no two get the same."""

    def __init__(self) -> None:
        self._counter = itertools.count(1)

    def for_frame(self, number: int, posterior: Posterior) -> int:
        """From the last frame's `number`, which is 0 until the object is first found."""
        return next(self._counter) if posterior.is_new_track or (posterior.best and not number) else number
