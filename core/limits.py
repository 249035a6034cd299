"""How large an input may be. The limits are far above real use, and refuse a wrong file before it fills the memory."""

from dotrack.core.errors import InputError

MAX_SHAPE_BYTES = 2_000_000_000
MAX_SHAPE_ELEMENTS = 50_000_000
"""Points, or triangles."""
MAX_IMAGE_BYTES = 1_000_000_000
MAX_PIXELS = 120_000_000
MAX_TABLE_BYTES = 500_000_000
MAX_SETTINGS_BYTES = 1_000_000
"""A pose or intrinsics file."""
MAX_RANGE = 30.0
"""Metres, from a camera to an object or to its world's origin."""


def check_file_size(size: int, limit: int, kind: str) -> None:
    if size > limit:
        raise InputError(f"at {size / 1e6:,.0f} MB it is too large: the limit for {kind} is {limit / 1e6:,.0f} MB")


def check_pixels(width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise InputError(f"at {width} x {height} the image is over the limit of {MAX_PIXELS // 10**6} megapixels")


def check_element_count(count: int) -> None:
    if count > MAX_SHAPE_ELEMENTS:
        raise InputError(f"it declares {count:,} points or faces, and the limit is {MAX_SHAPE_ELEMENTS:,}")


def check_metres(length: float, placing: str, limit: float = MAX_RANGE) -> None:
    """A length past the limit was written in millimetres or centimetres. `placing` says what it puts where."""
    if length > limit:
        raise InputError(
            f"{placing} {length:.0f} m away; lengths must be in metres, unless a line such as `# units: mm` in a "
            "file says otherwise"
        )
