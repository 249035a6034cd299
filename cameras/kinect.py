"""The Kinect for Xbox 360 and for Windows (v1), through libfreenect."""

import ctypes
import time

import numpy as np

from dotrack.cameras import freenect
from dotrack.cameras.device import CameraError, Driver
from dotrack.core.arrays import Array
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.lens import Lens
from dotrack.recordings.capture import Capture

_SHAPE = 480, 640
# The library states no intrinsics for these images, so they are a typical unit's.
_REGISTERED_LENS = Lens(Intrinsics(525.0, 525.0, 319.5, 239.5), shape=_SHAPE)
_RAW_LENS = Lens(Intrinsics(594.21, 591.04, 339.5, 242.7), shape=_SHAPE)
_FARTHEST = 10.0


def _millimetres_by_disparity() -> Array:
    inverse_metres = 3.3309495 - 0.0030711 * np.arange(2048)
    return np.where(inverse_metres > 1 / _FARTHEST, np.round(1000 / inverse_metres), 0).astype(np.uint16)


class Kinect:
    """Depth comes in millimetres and aligned to colour, by the unit's own calibration, where the library offers that.

    Otherwise, as under old versions of fakenect, it is raw disparity and there is no colour.
    """

    def __init__(self, serial: str) -> None:
        self.serial, self.name = serial, f"Kinect {serial}"
        self._library, self._context, self._device = freenect.library(), _new_context(), ctypes.c_void_p()
        self._depth: Array | None = None
        self._colour: Array | None = None
        self._millimetres = _millimetres_by_disparity()
        # They are kept here, as the library holds only their addresses.
        self._callbacks = freenect.Callback(self._on_depth), freenect.Callback(self._on_colour)
        try:
            self._start(_serials(self._context).index(serial))
        except BaseException:
            self.close()
            raise

    def grab(self, timeout: float) -> Capture | None:
        deadline = time.monotonic() + timeout
        while self._depth is None and time.monotonic() < deadline:
            if self._library.freenect_process_events_timeout(self._context, freenect.Timeout(0, 10_000)) < 0:
                raise CameraError("it was disconnected")
        depth, self._depth = self._depth, None
        if depth is None:
            return None
        # The device's ticks have no stated rate, so the time is that of arrival.
        if self._registered:
            return Capture(time.monotonic(), depth, 0.001, _REGISTERED_LENS, self._colour)
        return Capture(time.monotonic(), self._millimetres.take(depth, mode="clip"), 0.001, _RAW_LENS)

    def close(self) -> None:
        if self._device:
            self._library.freenect_stop_depth(self._device)
            self._library.freenect_stop_video(self._device)
            self._library.freenect_close_device(self._device)
        self._library.freenect_shutdown(self._context)

    def _start(self, index: int) -> None:
        library, device = self._library, self._device
        if library.freenect_open_device(self._context, ctypes.byref(device), index) < 0:
            raise CameraError(f"{self.name} cannot be opened; close any other program that uses it, and {_ADVICE}")
        modes = (library.freenect_get_depth_mode(each) for each in range(library.freenect_get_depth_mode_count()))
        by_format = {mode.format: mode for mode in modes}
        self._registered = freenect.DEPTH_REGISTERED in by_format
        library.freenect_set_depth_mode(device, by_format.get(freenect.DEPTH_REGISTERED, by_format[freenect.DEPTH_RAW]))
        library.freenect_set_depth_callback(device, self._callbacks[0])
        if library.freenect_start_depth(device) < 0:
            raise CameraError(f"{self.name} sends no depth; {_ADVICE}")
        if self._registered:
            colour_mode = library.freenect_find_video_mode(freenect.RESOLUTION_MEDIUM, freenect.VIDEO_RGB)
            library.freenect_set_video_mode(device, colour_mode)
            library.freenect_set_video_callback(device, self._callbacks[1])
            library.freenect_start_video(device)

    def _on_depth(self, device: int, pixels: int, ticks: int) -> None:
        self._depth = _copied(pixels, np.empty(_SHAPE, np.uint16))

    def _on_colour(self, device: int, pixels: int, ticks: int) -> None:
        self._colour = _copied(pixels, np.empty((*_SHAPE, 3), np.uint8))


def _copied(address: int, image: Array) -> Array:
    """The library reuses its buffer."""
    ctypes.memmove(image.ctypes.data, address, image.nbytes)
    return image


def _new_context() -> ctypes.c_void_p:
    library, context = freenect.library(), ctypes.c_void_p()
    if library.freenect_init(ctypes.byref(context), None) < 0:
        raise CameraError("libfreenect cannot reach the USB bus, so no Kinect shows; in a container, pass /dev/bus/usb")
    library.freenect_set_log_level(context, freenect.LOG_FATAL)
    library.freenect_select_subdevices(context, freenect.CAMERA_ONLY)
    return context


def _serials(context: ctypes.c_void_p) -> list[str]:
    """Cameras that do not all tell a serial number of their own go by their index."""
    library, serials, first = freenect.library(), [], ctypes.c_void_p()
    count = max(library.freenect_num_devices(context), 0)
    if count and hasattr(library, "freenect_list_device_attributes"):
        library.freenect_list_device_attributes(context, ctypes.byref(first))
        address = first.value
        while address:
            entry = freenect.Attributes.from_address(address)
            serials.append(entry.serial.decode())
            address = entry.next
        library.freenect_free_device_attributes(first)
    return serials if len(set(serials)) == count else [str(index) for index in range(count)]


def _connected() -> list[str]:
    context = _new_context()
    try:
        return _serials(context)
    finally:
        freenect.library().freenect_shutdown(context)


_ADVICE = "check its power supply and, on Linux, that you are in the plugdev group"
DRIVER = Driver("Kinect v1", lambda: str(freenect.library()._name), _connected, Kinect, if_absent=_ADVICE)
