"""The filter's hand-written rules: the log-odds that a candidate is right, and what a track keeps of them.

A pose has two ways to be right. Either the image proves it, or it follows from a pose that was right:

    fresh     = detection score + the search's prior + log P(the held track is over)
    inherited = tracking score + log P(this step) + log P(the last pose was right)
    log-odds  = max(fresh, min(inherited, the track's proof))

Frames are not independent, so seeing the same thing again adds nothing. A track's *proof* is its best mean detection
score over a few frames since its last break: a pose jump, or a frame that was not `tracking`.
"""

import math
from collections.abc import Sequence

from dotrack.core.tracking.motion import FROM_NOWHERE, Moment, Motion, Step
from dotrack.core.tracking.odds import REAPPEARS, SURE, TRACKING, UNCERTAIN, chance
from dotrack.core.tracking.tracks import SAME_PLACE, Belief, Candidate, Estimate, Track

TRACKED_RIGHT = 0.98
"""The chance that a pose tracked from a right one is right, before the image is seen."""
MESH_ERROR = math.log(20)
"""A mesh's own errors can make one near-symmetric pose fit better than another by up to these log-odds."""
_LASTS = 0.95
"""The chance that a track lasts through one more frame without the object turning up somewhere else."""
_FRAMES_AVERAGED, _LUCK = 6, 1.5
"""Proof is the mean over so many frames, less what one lucky frame may add over the root of their number."""
_MOST_OLD_PROOF = 2.5
"""The most that a track's proof from before a break adds to its frames since."""
_SLIPPED = 1.5
"""How much a fit that has dropped after a long step counts toward more work."""
_TAIL, _TAIL_IF_GONE = 1.5, 0.35
"""What a step's surprise costs: little, where the object has plainly left its place and so has gone somewhere."""
_MEMORY = 20
"""After so many frames unseen, the last pose says half as much about the next."""
_TYPICAL, _FAMILIAR = 4.0, 60
"""The detection score of a right pose in simulation, and over how many sure frames an object's own is averaged."""
_ALLOWANCE = 2 / 3
"""The share of its usual misfit that an object is allowed. One that has always fitted well must do so again."""


def weigh(belief: Belief, candidates: Sequence[Candidate], now: Moment, free_space: float) -> list[Estimate]:
    held, allowance, steps, estimates = belief.held, _ALLOWANCE * belief.misfit, [], []
    for candidate in candidates:
        if not candidate.is_symmetric:
            steps.append((candidate, step := held.motion.step_to(candidate.pose, now) if held else FROM_NOWHERE))
            if held and step.is_continuous:
                estimates.append(_continued(held, candidate, step, 0.0, allowance))
    if len(steps) == len(estimates) == 1:
        return estimates
    # A long step costs less where the object has left its old place. A fit that has collapsed does not show it there.
    stayed = first_plausible(sorted(estimates, key=lambda each: -each.rank), free_space)
    missing, estimates = max(chance(-stayed.log_odds), doubt_of(belief, stayed)) if stayed else 1.0, []
    for candidate, step in steps:
        # It may only be hidden in its old place, unless that is empty or the new pose takes it up.
        vacated = missing * max(free_space, 1 / (1 + step.shift**4))
        if held and step.is_continuous:
            estimates.append(_continued(held, candidate, step, vacated, allowance))
        else:
            estimates.append(_elsewhere(belief, candidate, step, now, vacated))
    return estimates


def first_plausible(estimates: Sequence[Estimate], free_space: float) -> Estimate | None:
    """One is not if it is unlikely, is a part of the static scene, or is doubtful and has stayed behind in thin air."""
    for each in estimates:
        is_likely = each.log_odds >= (TRACKING if free_space > 0.5 + each.step.shift else UNCERTAIN)
        if is_likely and (each.step.is_continuous or not each.candidate.is_static_scene):
            return each
    return None


def doubt_of(belief: Belief, best: Estimate) -> float:
    """Unlike the confidence, it goes by how well this object usually fits.

    A pose that has slid along a face can still seem likely, but less so than its track did. And no search will help an
    object that is unlike its mesh.
    """
    candidate, log_odds = best.candidate, max(best.inherited, best.log_odds) + _ALLOWANCE * belief.misfit
    if best.parent and best.parent.frames and best.step.is_continuous and not best.step.is_calm:
        log_odds -= _SLIPPED * max(best.parent.mean_detection - candidate.detection, 0.0)
    return chance(-log_odds)


def after_miss(belief: Belief, has_looked: bool) -> Belief:
    return belief._replace(
        held=_missed(belief.held), tentative=None, in_view=REAPPEARS if has_looked else belief.in_view
    )


def after_estimate(
    belief: Belief, best: Estimate, now: Moment, radius: float, continues_held: bool, orientation_lead: float
) -> Belief:
    is_tracking, misfit, sure_frames = best.log_odds >= TRACKING, belief.misfit, belief.sure_frames
    if best.log_odds >= SURE:
        sure_frames += 1
        misfit += (_TYPICAL - best.candidate.detection - misfit) / min(sure_frames, _FAMILIAR)
        misfit = min(max(misfit, -_TYPICAL), _TYPICAL)
    track = _extended(best, now, radius, keeps_proof=is_tracking or continues_held)
    if is_tracking:
        return Belief(track, None, 0.0, misfit, sure_frames, orientation_lead)
    held, tentative = (_broken(track), None) if continues_held else (_missed(belief.held), track)
    return Belief(held, tentative, belief.in_view, misfit, sure_frames, orientation_lead, belief.like)


def _continued(track: Track, candidate: Candidate, step: Step, vacated: float, allowance: float) -> Estimate:
    prior = track.prior if candidate.prior is None else candidate.prior
    inherited, rank = _after_step(track, candidate, step, vacated)
    mean, proof = _mean_with(track, candidate.detection), track.proof
    fresh = min(candidate.detection, mean) + prior  # one good frame does not undo the doubts
    if track.log_odds >= TRACKING and track.frames > 1 and mean + track.prior >= UNCERTAIN:
        proof = max(proof, TRACKING)  # or a fit that hovers at the threshold would flicker
    proof = max(proof, mean + allowance + track.old_proof)
    log_odds = max(fresh, min(inherited, proof, _most_if_far(candidate, step, allowance)))
    return Estimate(candidate, log_odds, rank, prior, inherited, track, step)


def _elsewhere(belief: Belief, candidate: Candidate, step: Step, now: Moment, vacated: float) -> Estimate:
    """For one that does not continue the held track: as a jump of that, or as a track of its own."""
    held, tentative, prior = belief.held, belief.tentative, candidate.prior or 0.0
    if tentative and (own_step := tentative.motion.step_to(candidate.pose, now)).is_continuous:
        own = _continued(tentative, candidate, own_step, 0.0, 0.0)
    else:
        own = Estimate(candidate, candidate.fresh_odds + belief.in_view, 0.0, prior)
    if not held:
        return own._replace(rank=candidate.detection)
    jump = _jumped(_broken(held), candidate, step, vacated, _ALLOWANCE * belief.misfit)._replace(parent=held)
    held_lasts = (1 - vacated) * _LASTS**step.frames if held.frames else 0.0
    log_odds = own.log_odds + math.log1p(-held_lasts)
    return jump if jump.log_odds >= min(log_odds, TRACKING) else own._replace(log_odds=log_odds, rank=jump.rank)


def _jumped(track: Track, candidate: Candidate, step: Step, vacated: float, allowance: float) -> Estimate:
    """It may be on another thing, or on another face."""
    inherited, rank = _after_step(track, candidate, step, vacated)
    inherited += allowance
    proof = candidate.detection + allowance + track.old_proof
    log_odds = min(inherited, proof, _most_if_far(candidate, step, allowance))
    # It may be a near-symmetric pose, which owes its good fit to the mesh's errors.
    if step.shift <= SAME_PLACE and step.is_wide_rotation:
        rank -= min(max(candidate.detection, 0.0), MESH_ERROR)
    return Estimate(candidate, log_odds, rank, candidate.prior or 0.0, inherited, track, step)


def _after_step(track: Track, candidate: Candidate, step: Step, vacated: float) -> tuple[float, float]:
    """The inherited log-odds, by Bayes' rule where a pose that has slipped stays slipped; and the rank."""
    against = candidate.other_support_face + track.motion.is_missed * math.log1p((step.frames - 1) / _MEMORY)
    of_step = -(_TAIL + (_TAIL_IF_GONE - _TAIL) * vacated) * step.surprise - against
    was_right = -math.log1p(math.exp(-track.log_odds) / (1 - TRACKED_RIGHT))
    return candidate.tracking + of_step + was_right, candidate.detection - _TAIL * step.surprise - against


def _most_if_far(candidate: Candidate, step: Step, allowance: float) -> float:
    """However fast the object moves, what is far from its place must look like it."""
    if step.shift <= SAME_PLACE:
        return math.inf
    return candidate.detection + allowance + _MOST_OLD_PROOF - math.log(step.shift)


def _mean_with(track: Track, detection: float) -> float:
    return track.mean_detection + (detection - track.mean_detection) / min(track.frames + 1, _FRAMES_AVERAGED)


def _extended(best: Estimate, now: Moment, radius: float, keeps_proof: bool) -> Track:
    """A tentative track has never convinced, and has no proof but its present frames."""
    candidate, log_odds, _, prior, inherited, parent, step = best
    motion = Motion(candidate.pose, radius, now.time, step.velocity, step.speed, step.usual)
    if not (parent and step.is_continuous):
        parent = _broken(parent)._replace(frames=0) if parent else Track(motion, proof=-math.inf)
    mean, frames = _mean_with(parent, candidate.detection), min(parent.frames + 1, _FRAMES_AVERAGED)
    proof = max(parent.proof if keeps_proof else -math.inf, mean + prior - _LUCK / math.sqrt(frames))
    if min(log_odds, mean + prior) >= TRACKING and frames == _FRAMES_AVERAGED:  # too many for luck
        proof = max(proof, TRACKING)
    carried = max(log_odds, inherited) if log_odds >= TRACKING else log_odds
    return Track(motion, carried, proof, prior, mean, frames, parent.old_proof, candidate.is_by_colour)


def _broken(track: Track) -> Track:
    """What is found in its place next may be the hand that hid it, which then looks the same in every frame."""
    return track._replace(proof=-math.inf, old_proof=max(track.old_proof, min(track.proof, _MOST_OLD_PROOF)))


def _missed(track: Track | None) -> Track | None:
    if track is None:
        return None
    return _broken(track._replace(motion=track.motion.missed(), log_odds=min(track.log_odds, TRACKING)))
