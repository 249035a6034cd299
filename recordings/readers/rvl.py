"""RVL, the lossless depth codec of ROS's compressedDepth (Wilson, Fast Lossless Depth Image Compression, 2017).

After the width and height comes a row of numbers: a count of zeros, a count of measured pixels, that many differences
from the measured pixel before, and so on. A number is nibbles of three bits each, the lowest first, whose fourth bit
says that another follows. Nibbles fill little-endian 32-bit words from the top.
"""

import struct

import numpy as np

from dotrack.core.arrays import Array
from dotrack.core.errors import InputError
from dotrack.core.limits import check_pixels

_DAMAGED = "the RVL image is damaged or truncated"
_MOST_NIBBLES = 10


def decode_rvl(content: bytes) -> Array:
    """(H, W) uint16."""
    if len(content) < 12:
        raise InputError(_DAMAGED)
    width, height = struct.unpack_from("<II", content)
    check_pixels(width, height)
    numbers = _numbers(np.frombuffer(content, "<u4", len(content) // 4 - 2, offset=8))
    heads = _run_heads(numbers, width * height)
    runs = numbers[np.add.outer(heads, (0, 1))]
    folded = np.delete(numbers[: heads[-1] + 2 + runs[-1, 1]], np.add.outer(heads, (0, 1)).ravel())
    depth = np.zeros(width * height, np.uint16)
    # The sign is in the lowest bit.
    depth[np.repeat(np.tile((False, True), len(runs)), runs.ravel())] = np.cumsum((folded >> 1) ^ -(folded & 1))
    return depth.reshape(height, width)


def _numbers(words: Array) -> Array:
    pairs = words.astype(">u4").view(np.uint8)
    nibbles = np.column_stack([pairs >> 4, pairs & 15]).ravel()
    ends = np.flatnonzero(nibbles < 8)
    sizes = np.diff(ends, prepend=-1)
    if not len(ends) or sizes.max() > _MOST_NIBBLES:
        raise InputError(_DAMAGED)
    numbers = nibbles[ends].astype(np.int64)
    for back in range(1, sizes.max()):
        longer = np.flatnonzero(sizes > back)
        numbers[longer] = numbers[longer] << 3 | nibbles[ends[longer] - back] & 7
    return numbers


def _run_heads(numbers: Array, pixels: int) -> list[int]:
    """Where each pair of counts stands among the numbers."""
    heads, position, counts = [], 0, memoryview(numbers)  # type: ignore[arg-type]
    while pixels > 0 and position + 1 < len(counts):
        heads.append(position)
        pixels -= counts[position] + counts[position + 1]
        position += 2 + counts[position + 1]
    if pixels or not heads or position > len(counts):
        raise InputError(_DAMAGED)
    return heads
