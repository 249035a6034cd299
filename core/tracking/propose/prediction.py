"""The ways to follow a track into a new image, cheapest first. Poses are in the unit frame."""

from collections.abc import Iterator

from dotrack.core.arrays import Floats
from dotrack.core.tracking.colour.follower import ColourFollower
from dotrack.core.tracking.evaluate import CALM, COARSE, FINE, SOLVE, Follow, Follower
from dotrack.core.tracking.score.filter import Belief
from dotrack.core.tracking.tracks import Track

_MUCH_DOUBT = 0.05
"""From here on, a frame with colour is also tried as on depth alone."""
_AWAY = 3
"""After so many frames with no sign of it, its old place gets only a glance, and the rest is the search's."""


def first_attempt(
    track: Track, follower: Follower, colours: ColourFollower | None, is_live: bool
) -> tuple[Follow, Floats, int]:
    """What follows, from where, and what it runs. Most frames need no more."""
    follow = (
        for_long_shots(follower, colours, is_live) if track.motion.unseen >= _AWAY else (colours or follower).follow
    )
    return follow, *_first_start(track)


def for_long_shots(follower: Follower, colours: ColourFollower | None, is_live: bool) -> Follow:
    """In a live frame colour only judges those, at a third of the cost. The next frame polishes one that is taken."""
    return colours.follow_depth if colours and is_live else (colours or follower).follow


def further_attempts(
    belief: Belief, track: Track, follower: Follower, colours: ColourFollower | None, is_live: bool
) -> Iterator[tuple[Follow, Floats, int]]:
    """As `first_attempt`. Each depends on what the belief has made of the earlier ones."""
    follow, long_shot = (colours or follower).follow, for_long_shots(follower, colours, is_live)
    if track.motion.unseen >= _AWAY and (is_live or not (belief.best or belief.guess)):
        if not belief.guess:
            yield long_shot, track.motion.last, COARSE
        yield from ((long_shot, start, FINE) for start in _old_turns(belief, track, is_live))
        return
    if is_live and track is belief.guess:  # the search in the background tries its place in every way
        yield long_shot, track.motion.expected, COARSE
        return
    for start, entry in _further_starts(belief, track, is_live):
        if colours and entry == COARSE and not belief.is_sure and colours.can_mask:
            yield colours.follow_masked, start, FINE
            if _has_stayed_near(belief, track):
                continue
            yield colours.follow_masked, start, COARSE
        yield follow, start, entry
    if colours and belief.doubt > _MUCH_DOUBT:
        yield colours.follow_depth, *_first_start(track)
        yield from ((colours.follow_depth, start, entry) for start, entry in _further_starts(belief, track, is_live))


def _has_stayed_near(belief: Belief, track: Track) -> bool:
    """Whether a calm track goes on with little doubt, so that the coarse maps have nothing to add."""
    return track.motion.is_calm and belief.continues_held and belief.doubt <= _MUCH_DOUBT


def _first_start(track: Track) -> tuple[Floats, int]:
    return track.motion.expected, CALM if track.motion.is_calm else FINE


def _further_starts(belief: Belief, track: Track, is_live: bool) -> Iterator[tuple[Floats, int]]:
    motion = track.motion
    yield from ((start, SOLVE) for start in reversed(motion.starts))
    yield from ((start, COARSE) for start in motion.far_starts)
    yield from ((start, FINE) for start in _old_turns(belief, track, is_live))


def _old_turns(belief: Belief, track: Track, is_live: bool) -> list[Floats]:
    """A guess may have the right place, and be a look-alike.

    Live frames take these starts in turn, as the search in the background tries them all.
    """
    if not (belief.guess and track is belief.held):
        return []
    starts = track.motion.turned_back(belief.guess.motion.expected)
    return [starts[track.motion.unseen % len(starts)]] if is_live else list(starts)
