"""How much colour's cues count, in log-odds. That goes by how well they have agreed with this object's sure poses.

Colour that is late, blurred or badly lit agrees less, and so soon counts for little.
"""

import math

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.compiled import entry_point, inlined, kernel
from dotrack.core.geometry.vectors import vector_at
from dotrack.core.tracking.hypothesis import Hypothesis
from dotrack.core.tracking.odds import ramp
from dotrack.core.tracking.terms.contour import Cues

_TEXTURE = 7.0
"""Half the number of independent samples that a view of a texture is worth."""
_HALF_KNOWN = 40.0
"""With so many known patches in view, a texture counts half."""
_CHANCE_MATCH = 0.45
"""The share of the usual information that another face of the same object can reach."""
MOST_SUPPORT = 3.0
"""What a texture adds to a pose's own odds at most, and an outline of the usual contrast. Depth sees much of it too."""
_IF_FOLLOWED = 0.3
"""The share of that which a followed pose gets. It starts on the object, so even a wrong one has its colours."""
_CHANCE_CONTRAST = 0.6
"""The share of the usual contrast that a pose keeps which has slid along two of its edges."""
_VETO = 20.0
"""Against a thing in another colour, however well it fits."""
_REMEMBERED = 10
"""Frames."""
_HIDDEN_FROM_DEPTH, _CLEARLY_WORSE = -3.0, 1.5
"""Log-odds: below the first depth sees no object, and the second is more than its noise."""
_HABIT = 3.0


class Evidence:
    def __init__(self) -> None:
        self._correlation, self._contrast, self._frames = 0.6, 0.0, 0
        self._usual_loss = 0.0
        self.trust = 1.0, 0.0
        """From 0 to 1: in the texture, and in the histograms."""
        self._weigh = entry_point(_weigh, Cues(*[0.0] * len(Cues._fields)), self.trust, 0.0, 0.0)
        self._texture_odds = entry_point(_texture_odds, np.eye(3), 0.0, 0.0, np.zeros(3))

    def note(self, cues: Cues) -> None:
        """For a sure pose, before anything is learned from it."""
        self._frames += 1
        self._correlation += (
            _share_read(cues.texture_contrast, cues.known) * (cues.correlation - self._correlation) / _REMEMBERED
        )
        self._contrast += (cues.unhidden > 0.2) * (cues.contrast - self._contrast) / min(self._frames, _REMEMBERED)
        self.trust = ramp(self._correlation, 0.35, 0.6), ramp(self._contrast, 0.25, 0.55)

    def depth_objects(self, unmoved: float, moved: float) -> bool:
        """To a long move by colour, given depth's log-odds before and after it.

        Late colour drags every pose a little the wrong way. So where moves usually lose, a smaller loss is enough.
        """
        self._usual_loss += (min(max(unmoved - moved, -2.0), 2.0) - self._usual_loss) / _REMEMBERED
        return unmoved > max(moved, _HIDDEN_FROM_DEPTH) + _CLEARLY_WORSE - _HABIT * max(self._usual_loss, 0.0)

    def texture_odds(self, matches: Floats) -> list[float]:
        """A `Hypothesis`'s `texture` for each of (K, 3) first `Cues`."""
        odds = np.empty(len(matches))
        self._texture_odds(matches, self.trust[0], self._correlation, odds)
        return list(odds.tolist())

    def added_to(self, hypothesis: Hypothesis, cues: Cues) -> Hypothesis:
        support, colour_against, veto, texture = self._weigh(cues, self.trust, self._correlation, self._contrast)
        pose, score, detection, tracking, prior = hypothesis[:5]
        return Hypothesis(
            pose,
            score,
            detection,
            tracking + _IF_FOLLOWED * support,
            prior,
            support,
            colour_against,
            veto,
            texture,
            cues,
        )


@kernel
def _weigh(
    cues: Cues, trust: tuple[float, float], usual_correlation: float, usual_contrast: float
) -> tuple[float, float, float, float]:
    """A `Hypothesis`'s support, colour_against, veto and texture."""
    texture = trust[0] * _texture_log_odds(
        cues.correlation, _share_read(cues.texture_contrast, cues.known), usual_correlation
    )
    agreement = (cues.contrast / max(usual_contrast, 0.25) - _CHANCE_CONTRAST) / (1 - _CHANCE_CONTRAST)
    of_outline = MOST_SUPPORT * trust[1] * math.sqrt(cues.unhidden) * min(max(agreement, -1.5), 1.5)
    # With no edge around it, the colour image shows no thing here at all: it may be late.
    veto = _VETO * ramp(cues.foreign, 0.5, 0.85) * ramp(cues.edges, 0.4, 0.7)
    support = min(max(texture, 0.0), MOST_SUPPORT) + max(of_outline, 0.0)
    colour_against = min(max(-texture, 0.0), MOST_SUPPORT) + max(-of_outline, 0.0)
    return support, colour_against, veto, texture


@kernel
def _texture_odds(matches: Floats, trust: float, usual_correlation: float, odds: Floats) -> None:
    for index in range(len(matches)):
        correlation, texture_contrast, known = vector_at(matches, index, 0)
        odds[index] = trust * _texture_log_odds(correlation, _share_read(texture_contrast, known), usual_correlation)


@inlined
def _texture_log_odds(correlation: float, share_read: float, usual_correlation: float) -> float:
    """The likelihood ratio of a correlation r is (1 - r^2) to the power of minus half the samples."""
    by_chance = _CHANCE_MATCH * _information(min(max(usual_correlation, 0.55), 0.92))
    return _TEXTURE * share_read * (_information(correlation) - by_chance)


@inlined
def _share_read(texture_contrast: float, known: float) -> float:
    return texture_contrast * known / (known + _HALF_KNOWN)


@inlined
def _information(correlation: float) -> float:
    return -math.log1p(-(min(max(correlation, 0.0), 0.97) ** 2))
