"""What a source's first frame shows about its calibration, before anything is tracked."""

import logging
import math

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.geometry.camera import FAR_FROM_MIDDLE
from dotrack.core.geometry.depth import FARTHEST, NEAREST, USUAL_RANGE, lengths
from dotrack.core.geometry.lens import Lens
from dotrack.core.geometry.planes import dominant_plane
from dotrack.recordings.capture import Capture, checked_lens, valid_depths
from dotrack.recordings.lens_fit import CalibrationError, calibrated_shape, in_words
from dotrack.recordings.rectify import straightening

_SCALE_ADVICE = "give the metres per unit with --depth-scale (0.001 for millimetres)"
_SAMPLES = 4000
_FLATTER, _SMALLEST_PLANE = 1.6, 0.15
"""The other reading of depth must put this many times as many points on one plane, and this share of all."""
_MOST_CUT_OFF = 0.05

_log = logging.getLogger(__name__)


def check_plausible(capture: Capture, source_name: str) -> bool:
    """Refuse a depth scale that cannot be right, and warn of what is only unlikely. False if the image is empty."""
    if not capture.has_depth:
        if capture.lens:
            check_size(capture, source_name)
        return True
    metres = valid_depths(capture, step=4)
    if not metres.size:
        return False
    near, middle, far = np.quantile(metres, (0.02, 0.5, 0.98))
    finding = f"at a depth scale of {capture.depth_scale:g} the scene is {middle:.3g} m away"
    if near > FARTHEST or far < NEAREST:
        raise CalibrationError(f"{finding}, which no depth camera measures", _SCALE_ADVICE)
    doubts = [f"{finding}. If it is not, {_SCALE_ADVICE}" if middle > USUAL_RANGE else None]
    try:
        lens = checked_lens(capture)
        doubts += [check(capture, lens) for check in (_other_size, _other_reading, _cut_off)]
    except CalibrationError:  # whoever needs the lens is told so
        pass
    for doubt in filter(None, doubts):
        _log.warning("%s: %s.", source_name, doubt)
    return True


def check_size(capture: Capture, source_name: str) -> None:
    """Only whether the intrinsics are for another size."""
    if doubt := _other_size(capture, checked_lens(capture)):
        _log.warning("%s: %s.", source_name, doubt)


def _other_size(capture: Capture, lens: Lens) -> str | None:
    given, shape, image = capture.lens or lens, capture.shape, "depth" if capture.has_depth else "colour"
    if (own := calibrated_shape(given, shape)) != shape:
        return (
            f"the intrinsics {'are' if given.shape else 'look to be'} for {in_words(own)}, and were scaled to the "
            f"{image}'s {in_words(shape)}. That is right only if the two show the same view; if not, as for a crop, "
            f"give the {image}'s own with --intrinsics, in a file that states width and height"
        )
    if given.shape or lens.intrinsics.off_middle(shape) < FAR_FROM_MIDDLE:
        return None
    return (
        f"the principal point ({lens.intrinsics.cx:.0f}, {lens.intrinsics.cy:.0f}) is far from the middle of the "
        f"{in_words(shape)} {image} image. If the intrinsics are for another size, give the right ones with "
        "--intrinsics"
    )


def _other_reading(capture: Capture, lens: Lens) -> str | None:
    """Ray lengths that are read as z bend a table into a bowl, and so does the opposite mistake."""
    step = 1 + math.isqrt(capture.depth.size // _SAMPLES)
    metres = lengths(capture.depth[::step, ::step], capture.depth_scale)
    rows, columns = np.nonzero(metres)
    if len(rows) < _SAMPLES / 20:
        return None
    rays = np.column_stack([lens.rays(step * np.column_stack([columns, rows])), np.ones(len(rows))])
    points = rays * metres[rows, columns, None]
    flat = {"z": _flat_share(points), "ray": _flat_share(points / np.linalg.norm(rays, axis=1, keepdims=True))}
    used, other = ("ray", "z") if capture.along_ray else ("z", "ray")
    if flat[other] < max(_FLATTER * flat[used], _SMALLEST_PLANE):
        return None
    meaning = {"ray": "the length of each ray", "z": "measured along z"}[other]
    return (
        f"the depth looks to be {meaning}: read so, {flat[other]:.0%} of it lies on one plane, against "
        f"{flat[used]:.0%} now. If it is, give --depth-along {other}"
    )


def _flat_share(points: Floats) -> float:
    bands = 0.004 * np.linalg.norm(points, axis=1)
    plane = dominant_plane(points, bands, np.random.default_rng(0), trials=400)
    return float(np.mean(np.abs(plane.heights(points)) < bands)) if plane else 0.1


def _cut_off(capture: Capture, lens: Lens) -> str | None:
    if lens.is_pinhole:
        return None
    straight = straightening(lens, capture.shape)
    share = float(np.mean(~straight.kept()[capture.depth > 0]))
    if share < _MOST_CUT_OFF:
        return None
    degrees = 2 * math.degrees(math.atan(straight.shape[1] / 2 / lens.intrinsics.fx))
    return f"the lens is too wide for a straight image, which spans {degrees:.0f} degrees and lacks {share:.0%} of it"
