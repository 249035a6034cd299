"""The filter: a pure function from an object's tracks and this frame's candidates to its state and its next tracks.

Every state is decided here, and all of an object's poses compete here. It works in four steps:

1. `weighing.py` gives each candidate the log-odds that it is right, from the image and the tracks.
2. Candidates in one place share their confidence, as only one of them can be right. The best is chosen.
3. `orientation.py` chooses among its near-symmetric orientations.
4. The tracks are extended, and `effort.py` says whether the frame deserves more work.
"""

import math
from collections.abc import Sequence

import numpy as np

from dotrack.core.tracking.body import Body
from dotrack.core.tracking.evidence import FRAMES_AVERAGED, Evidence
from dotrack.core.tracking.motion import Moment, Motion
from dotrack.core.tracking.odds import REAPPEARS, TRACKING, TYPICAL, UNCERTAIN
from dotrack.core.tracking.score.effort import doubt_of, is_sure
from dotrack.core.tracking.score.orientation import orient
from dotrack.core.tracking.score.rivals import leads_over_rivals
from dotrack.core.tracking.score.weighing import Weigher
from dotrack.core.tracking.tracks import Belief, Candidate, Estimate, Posterior, State, Track

_FAMILIAR = 60
"""The frames over which an object's usual fit is averaged."""
_WORTH_FOLLOWING = -4.0
"""Log-odds. Such a pose is not reported, but new viewpoints may yet prove it."""


def update(
    body: Body, belief: Belief, now: Moment, candidates: Sequence[Candidate], free_space: float, is_texture_real: bool
) -> Posterior:
    """`free_space`, from 0 to 1, is how plainly the place is empty where the held track was predicted."""
    ranked = _compete(body, belief, Weigher(body.root.shared.filter, belief, now, free_space).weigh(candidates))
    for best in ranked:
        if best.log_odds >= UNCERTAIN:
            break
    else:
        return Posterior(_after_miss(belief, ranked, now, body.radius), ranked)

    best, is_rotated, earlier_lead, lead = orient(belief, best, candidates, is_texture_real)
    is_tracking, is_continuous = best.log_odds >= TRACKING, best.step.is_continuous
    continues_held, doubt = is_continuous and best.parent is belief.held, doubt_of(belief, best)
    return Posterior(
        _after_estimate(belief, best, _extended(best, now, body.radius), continues_held, lead),
        ranked,
        best,
        State.TRACKING if is_tracking else State.UNCERTAIN,
        doubt,
        is_sure=is_tracking and is_sure(best.step, doubt),
        is_convinced=doubt < 0.5 and is_tracking,
        continues_held=continues_held,
        is_new_track=is_rotated or not (is_continuous and best.parent and best.parent.is_reported),
        orientation_lead=earlier_lead,
    )


def _compete(body: Body, belief: Belief, estimates: list[Estimate]) -> list[Estimate]:
    """Best first. Of a pose with odds a, a rival with odds b, and neither, one is right: a becomes a / (1 + b)."""
    if len(estimates) < 2:
        return estimates
    poses = np.array([each.candidate.pose for each in estimates])
    ranks = np.array([each.rank + max(each.candidate.prior or 0.0, 0.0) for each in estimates])
    leads = leads_over_rivals(poses, ranks, body.root.symmetry, body.radius, bool(belief.held)).tolist()
    shared = [_shared(each, lead, bool(belief.held)) for each, lead in zip(estimates, leads, strict=True)]

    def order(each: Estimate) -> float:
        """With no held track, a pose has its frames or this image to speak for it."""
        return each.rank if belief.held else max(each.log_odds, each.rank + each.prior + belief.in_view)

    return sorted(shared, key=order, reverse=True)


def _shared(estimate: Estimate, lead: float, is_held: bool) -> Estimate:
    log_odds, prior = _soft_least(estimate.log_odds, lead), estimate.prior
    if is_held or estimate.step.is_continuous:  # a rival casts doubt on the orientation, and does not lose the object
        log_odds = max(log_odds, min(estimate.log_odds, UNCERTAIN))
    if estimate.candidate.prior is not None:  # it stays with the track, as later frames will not find the rival
        fresh = estimate.candidate.fresh_odds
        prior += _soft_least(fresh, lead) - fresh
    return estimate._replace(log_odds=log_odds, prior=prior, lead=lead)


def _soft_least(one: float, other: float) -> float:
    """-log(exp(-one) + exp(-other))."""
    return min(one, other) - math.log1p(math.exp(-abs(one - other)))


def _after_miss(belief: Belief, ranked: Sequence[Estimate], now: Moment, radius: float) -> Belief:
    likeliest = max(ranked, key=lambda each: each.log_odds, default=None)
    tentative = _extended(likeliest, now, radius) if likeliest and likeliest.log_odds >= _WORTH_FOLLOWING else None
    in_view = REAPPEARS if ranked else belief.in_view
    return belief._replace(held=_missed(belief.held), tentative=tentative, in_view=in_view)


def _after_estimate(belief: Belief, best: Estimate, track: Track, continues_held: bool, lead: float) -> Belief:
    if best.log_odds >= TRACKING:
        usual, frames = belief.usual, belief.tracked_frames
        if track.evidence.unbroken >= TRACKING:  # or a poor fit would excuse itself
            frames = min(frames + 1, _FAMILIAR)
            usual += (best.candidate.detection - TYPICAL - usual) / max(frames, FRAMES_AVERAGED)
        return Belief(track, None, 0.0, usual, frames, lead)
    held, tentative = (track, None) if continues_held else (_missed(belief.held), track)
    return belief._replace(held=held, tentative=tentative, orientation_lead=lead)


def _extended(best: Estimate, now: Moment, radius: float) -> Track:
    """After a jump, the evidence begins anew. After a doubtful frame, it may be on the hand that hid the object."""
    candidate, step, evidence = best.candidate, best.step, best.evidence
    if not (evidence and step.is_continuous):
        evidence = Evidence(best.log_odds, min(best.log_odds, candidate.detection))
        evidence = evidence.after(candidate.detection, candidate.tracking, candidate.viewpoint)
    elif best.log_odds < TRACKING:
        evidence = evidence._replace(unbroken=min(evidence.unbroken, best.log_odds))
    motion = Motion(candidate.pose, radius, now.time, step.velocity, step.speed, step.usual)
    return Track(motion, evidence, best.prior, candidate.is_by_colour, best.log_odds >= UNCERTAIN)


def _missed(track: Track | None) -> Track | None:
    return track._replace(motion=track.motion.missed()) if track else None
