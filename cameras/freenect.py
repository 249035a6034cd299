"""The part of libfreenect's C interface that dotrack uses. Calling it by ctypes spares users a compiler."""

import ctypes
import ctypes.util
import functools
import os
from ctypes import POINTER, c_char_p, c_int, c_int8, c_int16, c_int32, c_long, c_uint32, c_void_p

from dotrack.cameras.device import CameraError

CAMERA_ONLY = 2
LOG_FATAL = 0
RESOLUTION_MEDIUM = 1
VIDEO_RGB = 0
DEPTH_RAW, DEPTH_REGISTERED = 0, 4

Callback = ctypes.CFUNCTYPE(None, c_void_p, c_void_p, c_uint32)
"""Takes the device, the pixels and a timestamp."""


class Mode(ctypes.Structure):
    _fields_ = (
        *((name, c_int32) for name in ("reserved", "resolution", "format", "bytes")),
        *((name, c_int16) for name in ("width", "height")),
        *((name, c_int8) for name in ("data_bits", "padding_bits", "rate", "is_valid")),
    )


class Attributes(ctypes.Structure):
    _fields_ = ("next", c_void_p), ("serial", c_char_p)


class Timeout(ctypes.Structure):
    _fields_ = ("seconds", c_long), ("microseconds", c_long)


@functools.cache
def library() -> ctypes.CDLL:
    # By its bare name, so that a library that `fakenect` has put in its place is the one found.
    names = "libfreenect.so.0.5", "libfreenect.so.0", ctypes.util.find_library("freenect") or "freenect"
    # On Apple silicon, Homebrew's folder is on no search path.
    for name in (*names, f"{os.environ.get('HOMEBREW_PREFIX', '/opt/homebrew')}/lib/libfreenect.dylib"):
        try:
            loaded = ctypes.CDLL(name)
        except OSError:
            continue
        loaded.freenect_get_depth_mode.restype = loaded.freenect_find_video_mode.restype = Mode
        loaded.freenect_set_depth_mode.argtypes = loaded.freenect_set_video_mode.argtypes = c_void_p, Mode
        loaded.freenect_process_events_timeout.argtypes = c_void_p, POINTER(Timeout)
        loaded.freenect_open_device.argtypes = c_void_p, POINTER(c_void_p), c_int
        return loaded
    raise CameraError(
        "libfreenect is not installed; run `sudo apt-get install libfreenect0.5` (on a Mac, `brew install libfreenect`)"
    )
