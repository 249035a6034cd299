"""Compiling or loading every scanning kernel ahead of time, so that a camera's first frames are not lost to it."""

import numpy as np

from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.scanning.align import measure
from dotrack.core.scanning.picture import Cloud, Picture
from dotrack.core.scanning.samples import Samples, Target, draw_outline
from dotrack.core.scanning.views import Cutout, View, votes


def warm_up() -> None:
    picture, mask = Picture(np.ones((8, 8), np.float32), None, Intrinsics(8, 8, 4, 4)), np.ones((8, 8), bool)
    target = Target.of(picture)
    samples = draw_outline(Cloud.of(picture), mask, target, 1, np.random.default_rng(0))
    measure(samples, target, np.eye(4))
    view = View(0, 0, np.eye(4), picture, Cutout.of(picture, mask), Samples(samples, samples, samples))
    votes([view], np.ones((2, 3)))
