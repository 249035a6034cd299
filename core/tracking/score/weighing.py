"""From candidates to estimates: each is set against the object's tracks, and judged. See `judgement.py`."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from dotrack.core.arrays import Floats32
from dotrack.core.geometry.vectors import scaled
from dotrack.core.tracking.motion import FROM_NOWHERE, TAIL, Moment, Step
from dotrack.core.tracking.odds import MESH_ERROR, TYPICAL
from dotrack.core.tracking.score.judgement import HELD, JUMP, TENTATIVE, WIDEST, Inputs, judge
from dotrack.core.tracking.tracks import SAME_PLACE, Belief, Candidate, Estimate, Track

_LASTS = 0.93
"""With each frame unseen, the held track says so much less of where the object is."""


class Weigher(NamedTuple):
    """What all of an object's candidates in one frame are set against."""

    weights: Floats32
    belief: Belief
    now: Moment
    free_space: float

    def weigh(self, candidates: Sequence[Candidate]) -> list[Estimate]:
        held, tentative = self.belief[:2]
        steps = [(each, self._step(held, each)) for each in candidates if not each.is_symmetric]
        estimates = [self._judged(HELD, held, each, step, step) for each, step in steps if held and step.is_continuous]
        stayed = max((each.log_odds for each in estimates), default=-WIDEST)
        for candidate, step in steps:
            if step.is_continuous:
                continue
            if tentative and (own := self._step(tentative, candidate)).is_continuous:
                estimates.append(self._judged(TENTATIVE, tentative, candidate, own, step, stayed))
            elif not held:  # this is the verifier's own question
                log_odds = candidate.fresh_odds + self.belief.in_view
                estimates.append(Estimate(candidate, log_odds, candidate.detection, candidate.prior or 0.0))
            elif not candidate.is_static_scene:  # it may be a twin, and then no image speaks against it
                estimates.append(self._judged(JUMP, held, candidate, step, step, stayed))
        return estimates

    def _step(self, track: Track | None, candidate: Candidate) -> Step:
        return track.motion.step_to(candidate.pose, self.now) if track else FROM_NOWHERE

    def _judged(
        self, case: int, track: Track, candidate: Candidate, step: Step, from_held: Step, stayed: float = 0.0
    ) -> Estimate:
        """`step` is from `track`."""
        belief, evidence, prior = self.belief, track.evidence, candidate.prior
        if case != JUMP:
            turn = scaled(step.velocity[:3], step.frames * self.now.interval)
            evidence = evidence.after(candidate.detection, candidate.tracking, candidate.viewpoint, step.surprise, turn)
        prior = (0.0 if case == JUMP else track.prior) if prior is None else prior
        rank, surprise, shift, rotation, recency = candidate.detection, 0.0, 0.0, 0.0, 0.0
        if belief.held:
            (rotation, shift, surprise), recency = from_held[:3], _LASTS ** (from_held.frames - 1)
            rank -= TAIL * surprise + candidate.other_support_face
            if shift <= SAME_PLACE and from_held.is_wide_rotation:  # it may owe its good fit to the mesh's errors
                rank -= min(max(candidate.detection, 0.0), MESH_ERROR)
        inputs = Inputs(
            detection=candidate.detection + prior,
            tracking=candidate.tracking,
            mean_detection=evidence.detection + prior,
            mean_tracking=evidence.tracking,
            start=evidence.start,
            unbroken=evidence.unbroken,
            gathered=evidence.gathered,
            viewpoints=evidence.viewpoints,
            texture=candidate.texture,
            objection=min(prior, 0.0),
            turned_lack=min(belief.usual, 0.0) * rotation / math.pi,
            in_view=belief.in_view,
            is_vacated=self.free_space * (case != HELD),
            usual=belief.usual,
            youth=1 / (evidence.frames or 1),
            surprise=step.surprise * (case != JUMP),
            pace=sum(step.usual),
            unproven=math.log1p(3 * math.hypot(*evidence.unproven)),
            surprise_from_held=recency * surprise,
            shift_from_held=recency * math.log1p(shift),
            rotation_from_held=recency * rotation,
            stayed=max(stayed, -TYPICAL),
            by_colour=max(candidate.tracking - candidate.by_depth, 0.0),
            has_no_depth=float(candidate.score == 0 and candidate.is_by_colour),
            recency=recency,
        )
        log_odds = judge(self.weights, case, inputs)
        log_odds -= recency * candidate.other_support_face  # the films count a near-symmetric pose as right
        if case == TENTATIVE and prior < 0:  # a rival that a search found is still there: this is the lead over it
            log_odds = min(log_odds, evidence.detection + prior - math.log(-math.expm1(prior)))
        return Estimate(candidate, log_odds, rank, prior, track, step, evidence, (case, inputs))
