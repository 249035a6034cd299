"""From candidates to estimates: each is set against the object's tracks, and judged. See `judgement.py`."""

import math
from collections.abc import Sequence

from dotrack.core.arrays import Floats32
from dotrack.core.tracking.motion import FROM_NOWHERE, Moment, Step
from dotrack.core.tracking.odds import TRACKING, chance
from dotrack.core.tracking.score.judgement import HELD, JUMP, TENTATIVE, WIDEST, Inputs, judge
from dotrack.core.tracking.tracks import SAME_PLACE, Belief, Candidate, Estimate, Track

MESH_ERROR = math.log(20)
"""A mesh's own errors can make one near-symmetric pose fit better than another by up to these log-odds."""
_LASTS = 0.93
"""With each frame unseen, the held track says so much less of where the object is."""
_TAIL = 1.5
"""The power by which a surprising step is unlikely."""
TYPICAL, _ALLOWANCE = 4.0, 2 / 3
"""The detection score of a right pose in simulation, and how much of an object's usual lack of it saves work."""


def weigh(
    weights: Floats32, belief: Belief, candidates: Sequence[Candidate], now: Moment, free_space: float
) -> list[Estimate]:
    (held, tentative), estimates, others = belief[:2], list[Estimate](), list[tuple[Candidate, Step]]()
    for candidate in candidates:
        if not candidate.is_symmetric:
            step = held.motion.step_to(candidate.pose, now) if held else FROM_NOWHERE
            if held and step.is_continuous:
                estimates.append(_judged(weights, HELD, belief, held, candidate, step, step, 0.0, free_space))
            else:
                others.append((candidate, step))
    stayed = max(each.log_odds for each in estimates) if others and estimates else -WIDEST
    for candidate, step in others:
        if tentative and (own := tentative.motion.step_to(candidate.pose, now)).is_continuous:
            estimates.append(_judged(weights, TENTATIVE, belief, tentative, candidate, own, step, stayed, free_space))
        elif held and candidate.is_static_scene:  # it may be a twin, and then no image speaks against it
            continue
        elif held:
            estimates.append(_judged(weights, JUMP, belief, held, candidate, step, step, stayed, free_space))
        else:  # this is the verifier's own question
            log_odds = candidate.fresh_odds + belief.in_view
            estimates.append(Estimate(candidate, log_odds, candidate.detection, candidate.prior or 0.0))
    return estimates


def _judged(
    weights: Floats32,
    case: int,
    belief: Belief,
    track: Track,
    candidate: Candidate,
    step: Step,
    from_held: Step,
    stayed: float,
    free_space: float,
) -> Estimate:
    """`step` is from `track`."""
    detection, tracking, evidence, prior = candidate.detection, candidate.tracking, track.evidence, candidate.prior
    if case != JUMP:
        evidence = evidence.after(detection, tracking, step.surprise, candidate.viewpoint)
    prior = (0.0 if case == JUMP else track.prior) if prior is None else prior
    rank, surprise, shift, rotation, recency = detection, 0.0, 0.0, 0.0, 0.0
    if belief.held:
        (rotation, shift, surprise), recency = from_held[:3], _LASTS ** (from_held.frames - 1)
        rank -= _TAIL * surprise + candidate.other_support_face
        if shift <= SAME_PLACE and from_held.is_wide_rotation:  # it may owe its good fit to the mesh's errors
            rank -= min(max(detection, 0.0), MESH_ERROR)
    inputs = Inputs(
        detection + prior,
        tracking,
        evidence.detection + prior,
        evidence.tracking,
        evidence.start,
        evidence.unbroken,
        evidence.gathered,
        evidence.viewpoints,
        belief.in_view,
        free_space * (case != HELD),
        belief.usual,
        1 / (evidence.frames or 1),
        step.surprise * (case != JUMP),
        sum(step.usual),
        recency * surprise,
        recency * math.log1p(shift),
        recency * rotation,
        max(stayed, -TYPICAL),
        candidate.other_support_face,
        max(tracking - candidate.by_depth, 0.0),
        float(candidate.score == 0),
        recency,
    )
    log_odds = judge(weights, case, inputs)
    # While the object may only be hidden, what lies clear of its place may be a twin.
    log_odds += math.log1p(-_LASTS * recency * (1 - max(free_space, 1 / (1 + (shift / 2) ** 4))))
    if case == TENTATIVE and prior < 0:  # a rival that a search found is still there: this is the lead over it
        log_odds = min(log_odds, evidence.detection + prior - math.log(-math.expm1(prior)))
    return Estimate(candidate, log_odds, rank, prior, track, step, evidence, (case, inputs))


def doubt_of(belief: Belief, best: Estimate) -> float:
    """How likely more work would find a better pose. That goes by how well this object usually fits.

    A pose that has slid along a face can still seem likely, but less so than its track did. And no search will help an
    object that is unlike its mesh.
    """
    candidate, log_odds, step = best.candidate, best.log_odds, best.step
    if best.parent and step.is_continuous and log_odds >= TRACKING:
        log_odds = max(log_odds, candidate.tracking - _TAIL * step.surprise)
        if best.parent.evidence.frames and not step.is_calm:
            log_odds -= _TAIL * max(best.parent.evidence.detection - candidate.detection, 0.0)
    return chance(_ALLOWANCE * min(max(belief.usual, -TYPICAL), TYPICAL) - log_odds)
