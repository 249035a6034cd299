"""Images as a device or a file delivers them, and the checks and corrections that make a `Frame` of them."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from dotrack.core.arrays import Array, Bytes
from dotrack.core.depth import FARTHEST, NEAREST, USUAL_RANGE, check_depth_scale, lengths, only_measured
from dotrack.core.errors import InputError
from dotrack.core.lens import Lens
from dotrack.recordings.rectify import ColourCamera, align_colour, straighten
from dotrack.recordings.source import Frame

_SCALE_ADVICE = "give the metres per unit with --depth-scale (0.001 for millimetres)"

_log = logging.getLogger(__name__)


class CalibrationError(InputError):
    """The intrinsics or the depth scale are lacking or wrong, and the user can supply them."""

    def __init__(self, finding: str, advice: str) -> None:
        super().__init__(f"{finding}; {advice}")
        self.finding = finding


@dataclass(frozen=True, eq=False)
class Capture:
    time: float
    depth: Array
    depth_scale: float
    lens: Lens | None
    """The depth camera's. None where the source does not say."""
    colour: Bytes | None = None
    colour_camera: ColourCamera | None = None
    """None where the colour is already seen through the depth camera."""
    missed: int = 0
    """Frames that a device made since the last capture, and that never arrived."""


@dataclass(frozen=True)
class Overrides:
    """What the user supplies. It overrules what the source says."""

    lens: Lens | None = None
    depth_scale: float | None = None

    def __post_init__(self) -> None:
        if self.depth_scale is not None:
            check_depth_scale(self.depth_scale)

    def apply(self, capture: Capture) -> Capture:
        """Also leaves 0 as the only mark for "not measured"."""
        scale = self.depth_scale or capture.depth_scale
        depth = only_measured(capture.depth, scale)
        return replace(capture, depth=depth, lens=self.lens or capture.lens, depth_scale=scale)


def develop(capture: Capture, number: int) -> Frame:
    lens = checked_lens(capture)
    depth, colour = straighten(capture.depth, lens, blend=False), capture.colour
    if colour is not None and capture.colour_camera:
        colour = align_colour(colour, capture.colour_camera, depth, capture.depth_scale, lens.intrinsics)
    elif colour is not None:
        colour = straighten(colour, lens, blend=True) if colour.shape[:2] == depth.shape else None
    return Frame(number, capture.time, depth, capture.depth_scale, lens.intrinsics, colour)


def checked_lens(capture: Capture) -> Lens:
    if capture.lens is None:
        raise CalibrationError(
            "it holds no intrinsics for the depth camera", "give them with --intrinsics FILE or FX,FY,CX,CY"
        )
    if capture.lens.shape not in (None, capture.depth.shape):
        stated, found = ("{1} x {0}".format(*shape) for shape in (capture.lens.shape or (), capture.depth.shape))
        raise CalibrationError(
            f"the intrinsics are for {stated} and the depth is {found}", "give its own with --intrinsics"
        )
    return capture.lens


def valid_depths(capture: Capture, step: int = 1) -> Array:
    """In metres."""
    metres = lengths(capture.depth[::step, ::step], capture.depth_scale)
    return metres[metres > 0]


def check_plausible(capture: Capture, source_name: str) -> bool:
    """Refuse a depth scale that cannot be right, and warn of what is only unlikely. False if the image is empty."""
    metres = valid_depths(capture, step=4)
    if not metres.size:
        return False
    near, middle, far = np.quantile(metres, (0.02, 0.5, 0.98))
    finding = f"at a depth scale of {capture.depth_scale:g} the scene is {middle:.3g} m away"
    if near > FARTHEST or far < NEAREST:
        raise CalibrationError(f"{finding}, which no depth camera measures", _SCALE_ADVICE)
    if middle > USUAL_RANGE:
        _log.warning("%s: %s. If it is not, %s.", source_name, finding, _SCALE_ADVICE)
    if capture.lens and not capture.lens.shape:
        (height, width), (_, _, cx, cy) = capture.depth.shape, capture.lens.intrinsics.pinhole
        if max(abs(cx / width - 0.5), abs(cy / height - 0.5)) > 0.2:
            _log.warning(
                "%s: the principal point (%.0f, %.0f) is far from the middle of the %d x %d depth image. If the "
                "intrinsics are for another size, give the right ones with --intrinsics.",
                *(source_name, cx, cy, width, height),
            )
    return True
