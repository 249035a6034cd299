"""Training settings. Lengths are in object radii, so one set serves every object."""

import math
from dataclasses import dataclass

from dotrack.trainers.tracking.scenes import Perturbation


@dataclass(frozen=True)
class StageSettings:
    perturbation: Perturbation
    half_span: float
    samples_on_object: int
    """The window's grid is chosen to put about this many samples on the object, be it a ball or a pen."""
    anchors: int
    reach: float
    maps: int
    robust_scale: float
    sectors: int = 24
    examples: int = 2000
    """Per sector. With 1,400 the self-test is as good, but a half-hidden object is more often `uncertain`."""
    ridge: float = 1e-4


@dataclass(frozen=True)
class TrackingSettings:
    coarse: StageSettings = StageSettings(
        Perturbation(math.radians(55), 0.9),
        half_span=1.6,
        samples_on_object=75,
        anchors=48,
        reach=0.85,
        maps=5,
        robust_scale=0.6,
    )
    fine: StageSettings = StageSettings(
        Perturbation(math.radians(25), 0.3),
        half_span=1.35,
        samples_on_object=220,
        anchors=96,
        reach=0.45,
        maps=3,
        robust_scale=0.25,
    )
    seed: int = 0
