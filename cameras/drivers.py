"""Opening a camera by its name, such as `realsense` or `realsense:SERIAL`."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

from dotrack.cameras import azure, kinect, kinect2, realsense
from dotrack.cameras.camera import Camera
from dotrack.cameras.device import CameraError, Device
from dotrack.cameras.webcam import WEBCAM, Webcam, listed_webcams
from dotrack.core.errors import DotrackError, InputError
from dotrack.recordings.formats import GivenIntrinsics, overrides_from

DRIVERS = {"realsense": realsense.DRIVER, "kinect": kinect.DRIVER, "kinect2": kinect2.DRIVER, "azure": azure.DRIVER}
ROS = "ros:"


def names_a_camera(source: str) -> bool:
    return source.partition(":")[0].lower() in (*DRIVERS, WEBCAM) or source.lower().startswith(ROS)


def open_camera(
    name: str, *, intrinsics: GivenIntrinsics | None = None, depth_scale: float | None = None, with_depth: bool = True
) -> Camera:
    """Open "realsense", "kinect", "kinect2" or "azure", with ":SERIAL" to choose; "webcam[:N]"; or "ros:TOPIC".

    `intrinsics` and `depth_scale` overrule the device's own. With `with_depth=False`, frames have only their colour, as
    a webcam's always do.
    """
    if not names_a_camera(str(name)):
        raise InputError(f"{name}: no such camera; the kinds are {', '.join(DRIVERS)}, {WEBCAM} and {ROS}TOPIC")
    kind, serial = name.partition(":")[0].lower(), name.partition(":")[2]
    overrides = replace(overrides_from(intrinsics, depth_scale), with_depth=with_depth and kind != WEBCAM)
    if name.lower().startswith(ROS):
        from dotrack.cameras.ros.device import open_topics

        return open_topics(serial, overrides)
    if kind == WEBCAM:
        if not re.fullmatch("[0-9]{0,2}", serial):
            raise InputError(f"{name}: webcams are numbered from 0 on, as in {WEBCAM}:1")
        return Camera(lambda: Webcam(int(serial or 0), overrides.lens), overrides)
    driver = DRIVERS[kind]

    def connect() -> Device:
        nonlocal serial
        present = connected_serials(kind)
        if not present:
            raise CameraError(f"{kind}: no {driver.title} is connected; {driver.if_absent}")
        if serial and serial not in present:
            raise CameraError(f"{name}: no {driver.title} has that serial number; there are: {', '.join(present)}")
        failures = []
        for each in [serial] if serial else present:
            try:
                with _sdk_errors(f"{name}: the camera cannot be started. {driver.if_refused}"):
                    device = driver.connect(each)
            except CameraError as error:  # another may be free
                failures.append(error)
                continue
            serial = each  # after an unplug, no other camera may take its place
            return device
        raise failures[0]

    return Camera(connect, overrides)


def connected_serials(kind: str) -> Sequence[str]:
    with _sdk_errors(f"{kind}: the cameras cannot be listed; {DRIVERS[kind].if_absent}"):
        return DRIVERS[kind].serials()


def connected_cameras() -> dict[str, str]:
    """A title for each name that `open_camera` would take. Kinds whose SDK is missing have none."""
    found: dict[str, str] = {}
    for kind, driver in DRIVERS.items():
        with suppress(CameraError):
            found |= {f"{kind}:{serial}": f"{driver.title} {serial}" for serial in connected_serials(kind)}
    return found | listed_webcams()


@contextmanager
def _sdk_errors(summary: str) -> Iterator[None]:
    try:
        yield
    except DotrackError:
        raise
    except Exception as error:  # each SDK has its own kinds, and some have no message
        raise CameraError(f"{summary} ({' '.join(str(error).split()) or type(error).__name__})") from error
