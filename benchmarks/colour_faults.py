"""Ways in which a recording's colour can be of no use, or misleading."""

from collections.abc import Callable, Iterable, Mapping

import cv2
import numpy as np

import dotrack
from dotrack.core.arrays import Bytes, Floats
from dotrack.recordings.source import Frame

Frames = Mapping[int, Frame]
"""By number, from 0."""
LAG = 2


def _late(frames: Frames, number: int) -> Bytes | None:
    return frames[max(number - LAG, 0)].colour


def _altered(change: Callable[[Bytes, float], Bytes | None]) -> Callable[[Frames, int], Bytes | None]:
    """`change` gets the picture, and how much of the recording is over."""

    def fault(frames: Frames, number: int) -> Bytes | None:
        colour = frames[number].colour
        return None if colour is None else change(colour, number / (max(frames) + 1))

    return fault


def _grey(colour: Bytes, _: float) -> Bytes:
    return np.asarray(cv2.cvtColor(cv2.cvtColor(colour, cv2.COLOR_RGB2GRAY), cv2.COLOR_GRAY2RGB), np.uint8)


def _stepped(colour: Bytes, share: float) -> Bytes:
    return np.asarray(cv2.convertScaleAbs(colour, alpha=(1, 0.4, 1.8)[int(7 * share) % 3]), np.uint8)


COLOURS = {
    "Depth alone": _altered(lambda *_: None),
    "Colour": _altered(lambda colour, _: colour),
    "Black": _altered(lambda colour, _: np.zeros_like(colour)),
    "Grey": _altered(_grey),
    "Late": _late,
    "Exposure": _altered(_stepped),
    "Off midway": _altered(lambda colour, share: colour if share < 0.5 else None),
}


def played(
    model: dotrack.TrackingModel, pose: Floats | None, frames: Frames, numbers: Iterable[int], colour: str = "Colour"
) -> dict[int, dotrack.TrackResult]:
    tracker, results = dotrack.Tracker(model, pose), {}
    for number in numbers:
        frame, picture = frames[number], COLOURS[colour](frames, number)
        results[number] = tracker.track(frame.depth, frame.intrinsics, frame.depth_scale, colour=picture)
    return results
