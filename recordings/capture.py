"""Images as a device or a file delivers them, and the checks and corrections that make a `Frame` of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import cv2
import numpy as np

from dotrack.core.arrays import Array, Bytes
from dotrack.core.errors import InputError
from dotrack.core.geometry.depth import check_depth_scale, lengths, only_measured
from dotrack.core.geometry.lens import Lens
from dotrack.recordings.lens_fit import CalibrationError, calibrated_shape, fitted, in_words
from dotrack.recordings.rectify import ColourCamera, Straightening, align_colour, straightening, z_per_length
from dotrack.recordings.source import Frame, Stamp

DepthAlong = Literal["z", "ray"]
ALIGNING_ADVICE = "Align the two, or add the colour camera's calibration as docs/recordings.md says"
NO_DEPTH_ADVICE = "to track on colour alone, give --no-depth"
CALIBRATING_ADVICE = (
    "give them with --intrinsics FILE or FX,FY,CX,CY. To get them, film a printed chessboard at the same size and "
    "zoom, and run OpenCV's or ROS's camera calibration on that. docs/colour.md says more"
)
_SAME_PROPORTIONS = 0.01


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
    along_ray: bool = False
    """Whether the depth is the length of each pixel's ray, and not its z."""
    stamp: Stamp | None = None
    colour_fault: str = ""
    """Why there is no colour, where the source has some."""
    has_depth: bool = True
    """If not, `depth` serves at most to line the colour up."""

    @classmethod
    def of_colour(cls, time: float, colour: Bytes, lens: Lens | None) -> "Capture":
        """From a camera that has no depth."""
        return cls(time, np.zeros(colour.shape[:2], np.uint16), 0.001, lens, colour, has_depth=False)

    @property
    def shape(self) -> tuple[int, int]:
        return self.depth.shape[0], self.depth.shape[1]


@dataclass(frozen=True)
class Overrides:
    """What the user supplies. It overrules what the source says."""

    lens: Lens | None = None
    depth_scale: float | None = None
    depth_along: DepthAlong = "z"
    suggested_scale: float | None = None
    """What the file of `lens` says, for a folder of integer images that says nothing."""
    lens_file: Path | None = None
    """It may also describe a folder's colour camera."""
    with_depth: bool = True

    def __post_init__(self) -> None:
        if self.depth_scale is not None:
            check_depth_scale(self.depth_scale)
        if self.depth_along not in ("z", "ray"):
            raise InputError(f"depth is along z or ray, not {self.depth_along!r}")

    def apply(self, capture: Capture) -> Capture:
        """Also leaves 0 as the only mark for "not measured"."""
        lens, scale = self.lens or capture.lens, self.depth_scale or capture.depth_scale
        depth, along_ray = only_measured(capture.depth, scale), self.depth_along == "ray"
        return replace(
            capture, depth=depth, lens=lens, depth_scale=scale, along_ray=along_ray, has_depth=self.with_depth
        )


def develop(capture: Capture, number: int, on_no_colour: Callable[[str], None] = lambda _: None) -> Frame:
    """`on_no_colour` gets the cause, where colour is left out."""
    straight, scale = straightening(checked_lens(capture), capture.shape), capture.depth_scale
    depth, colour = straight.apply(capture.depth, blend=False), None
    if capture.along_ray:  # a far plane becomes one value only now
        depth = only_measured(depth * z_per_length(straight.intrinsics, depth.shape), scale)
    try:
        colour = _lined_up(capture, straight, depth)
    except InputError as error:
        on_no_colour(str(error))
    depth = depth if capture.has_depth else np.zeros_like(depth)
    return Frame(number, capture.time, depth, scale, straight.intrinsics, colour, straight.margin, capture.stamp)


def _lined_up(capture: Capture, straight: Straightening, depth: Array) -> Bytes | None:
    if capture.colour_fault:
        raise InputError(capture.colour_fault)
    if (colour := capture.colour) is None:
        return None
    (height, width), camera = colour.shape[:2], capture.colour_camera
    if camera:
        try:
            camera = replace(camera, lens=fitted(camera.lens, (height, width)))
        except CalibrationError:
            own = in_words(calibrated_shape(camera.lens, (height, width)))
            raise InputError(f"it is {in_words(colour.shape)}, and its intrinsics are for {own}") from None
        return align_colour(colour, camera, depth, capture.depth_scale, straight.intrinsics)
    if abs(width / height * capture.shape[0] / capture.shape[1] - 1) > _SAME_PROPORTIONS:
        raise InputError(
            f"it is {in_words(colour.shape)} and the depth is {in_words(capture.shape)}, so they show different views. "
            f"{ALIGNING_ADVICE}"
        )
    if (height, width) != capture.shape:
        colour = np.asarray(cv2.resize(colour, capture.shape[::-1], interpolation=cv2.INTER_AREA), np.uint8)
    return straight.apply(colour, blend=True)


def checked_lens(capture: Capture) -> Lens:
    """For the depth's own size."""
    if capture.lens is None and not capture.has_depth:
        raise CalibrationError("it holds no intrinsics", CALIBRATING_ADVICE)
    if capture.lens is None:
        raise CalibrationError(
            "it holds no intrinsics for the depth camera", "give them with --intrinsics FILE or FX,FY,CX,CY"
        )
    return fitted(capture.lens, capture.shape, "depth" if capture.has_depth else "picture")


def valid_depths(capture: Capture, step: int = 1) -> Array:
    """In metres."""
    metres = lengths(capture.depth[::step, ::step], capture.depth_scale)
    return metres[metres > 0]
