"""Fitting a calibration to the depth image's size, where it was made for another."""

import functools

from dotrack.core.errors import InputError
from dotrack.core.geometry.camera import FAR_FROM_MIDDLE, NEAR_MIDDLE, Intrinsics
from dotrack.core.geometry.lens import Lens

Shape = tuple[int, int]
"""(height, width)."""

_COMMON_SHAPES = (
    *((3 * width // 4, width) for width in (160, 256, 320, 640, 960, 1024, 1280, 1600, 1920, 2048, 4032)),
    *((9 * width // 16, width) for width in (480, 640, 960, 1280, 1920, 2560, 3840)),
)
_FOCAL_LENGTHS = 0.2, 1.7
"""Over the image's longer side. A crop keeps its focal length, which is then too long for the size it seems to have."""
_IF_RIGHT = "if they are right as they are, state width and height in their file"


class CalibrationError(InputError):
    """The intrinsics, the depth scale or the depth are lacking or wrong, and an option can mend that."""

    def __init__(self, finding: str, advice: str) -> None:
        super().__init__(f"{finding}; {advice}")


@functools.lru_cache(maxsize=8)
def fitted(lens: Lens, shape: Shape, image: str = "depth") -> Lens:
    """The lens for an image of this shape. Another shape of the same proportions is taken to show the same view."""
    own = calibrated_shape(lens, shape)
    if own == shape:
        return lens
    if _are_alike(own, shape):
        return lens.resized(own, shape)
    finding = f"the intrinsics are for {in_words(own)} and the {image} is {in_words(shape)}"
    if not _are_alike(own, shape[::-1]):
        raise CalibrationError(finding, "give its own with --intrinsics")
    right, left = _quarter_turns(lens.resized(own, shape[::-1]).intrinsics, shape)
    advice = f"give --intrinsics {right} if that was clockwise, or {left} if not"
    raise CalibrationError(
        f"{finding}, so the image was turned by a quarter and they were not",
        advice if lens.shape else f"{advice}; {_IF_RIGHT}",
    )


def calibrated_shape(lens: Lens, shape: Shape) -> Shape:
    """The one that the lens states, or that its principal point is plainly the middle of; otherwise `shape`."""
    if lens.shape:
        return lens.shape
    if lens.intrinsics.off_middle(shape) < FAR_FROM_MIDDLE:
        return shape
    height, width = shape
    multiples = [(round(height * factor), round(width * factor)) for factor in (1, 2, 3, 4, 1 / 2, 1 / 3, 1 / 4)]
    alike = [each for common in _COMMON_SHAPES for each in (common, common[::-1]) if _are_alike(each, shape)]
    candidates = {turned for each in (*multiples, *alike) for turned in (each, each[::-1]) if min(each)}
    (best, likeliest), (second, _), *_ = sorted((lens.intrinsics.off_middle(each), each) for each in candidates)
    is_usual_lens = _FOCAL_LENGTHS[0] < lens.intrinsics.fx / max(likeliest) < _FOCAL_LENGTHS[1]
    return likeliest if is_usual_lens and best < min(NEAR_MIDDLE, second / 2) else shape


def in_words(shape: tuple[int, ...]) -> str:
    return f"{shape[1]} x {shape[0]}"


def _are_alike(shape: Shape, other: Shape) -> bool:
    """In their proportions, to a pixel of the smaller."""
    (height, width), (larger_height, larger_width) = sorted((shape, other))
    return abs(larger_height * width / larger_width - height) < 1


def _quarter_turns(unturned: Intrinsics, shape: Shape) -> tuple[str, str]:
    """As --intrinsics takes them: for an image that was turned clockwise to this shape, and the other way."""
    (fx, fy, cx, cy), (height, width) = unturned.pinhole, shape
    turns = (fy, fx, width - 1 - cy, cx), (fy, fx, cy, height - 1 - cx)
    right, left = (",".join(f"{number:.6g}" for number in turn) for turn in turns)
    return right, left
