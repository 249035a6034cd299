"""Training settings. Lengths are in the unit frame, where the shape fits [-1, 1]."""

import math
from dataclasses import dataclass
from typing import Literal

SceneKind = Literal["cloud", "scan", "paper"]
"""With the paper's own scenes goes its own feature, which has no square root."""


@dataclass(frozen=True)
class StageSettings:
    anchors: int
    reach: float
    """The paper's Gaussian of a given sigma^2 is a reach of sqrt(4.5 sigma^2)."""
    maps: int
    max_steps: int
    """Beyond `maps`, the last is repeated."""
    ridge: float = 1e-6
    robust_scale: float | None = 0.5


@dataclass(frozen=True)
class RouteSettings:
    scenes: SceneKind
    stages: tuple[StageSettings, ...]
    examples: int
    max_degrees: float
    max_shift: float
    """Along each axis."""
    sides: int = 1
    """So many routes are learned, each for scans from one side."""


def _papers_stage(anchors: int, variance: float, max_steps: int, ridge: float) -> tuple[StageSettings]:
    return (StageSettings(anchors, math.sqrt(4.5 * variance), 30, max_steps, ridge, robust_scale=None),)


PRESETS = {
    ("default", 3): (
        RouteSettings(
            "cloud",
            (StageSettings(48, 0.9, 7, 7), StageSettings(80, 0.55, 5, 5), StageSettings(128, 0.4, 3, 3)),
            examples=20_000,
            max_degrees=110,
            max_shift=0.42,
        ),
        RouteSettings("scan", (StageSettings(160, 0.37, 16, 30, 1e-4),), 3000, max_degrees=80, max_shift=0.42, sides=8),
    ),
    ("default", 2): (
        RouteSettings(
            "cloud",
            (StageSettings(48, 1.0, 8, 8), StageSettings(96, 0.55, 6, 6), StageSettings(128, 0.3, 5, 5)),
            examples=15_000,
            max_degrees=120,
            max_shift=0.45,
        ),
        RouteSettings("cloud", (StageSettings(128, 0.35, 20, 40, 1e-4),), 10_000, max_degrees=70, max_shift=0.45),
    ),
    ("paper", 3): (RouteSettings("paper", _papers_stage(472, 0.03, 1000, 3e-4), 30_000, 85, 0.3),),
    # The paper's ridge of 0.02 is for features that it rescales before each map, which is not done here.
    ("paper", 2): (RouteSettings("paper", _papers_stage(300, 0.5, 100, 1e-6), 10_000, 85, 0.4),),
}
"""By name and dimensions."""
