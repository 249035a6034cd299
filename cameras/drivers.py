"""Opening a camera by its name, such as `realsense` or `realsense:SERIAL`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from dotrack.cameras import azure, kinect, kinect2, realsense
from dotrack.cameras.camera import Camera
from dotrack.cameras.device import CameraError, Device
from dotrack.core.errors import DotrackError, InputError
from dotrack.recordings.formats import GivenIntrinsics, overrides_from

DRIVERS = {"realsense": realsense.DRIVER, "kinect": kinect.DRIVER, "kinect2": kinect2.DRIVER, "azure": azure.DRIVER}
ROS = "ros:"


def names_a_camera(source: str) -> bool:
    return source.partition(":")[0].lower() in DRIVERS or source.lower().startswith(ROS)


def open_camera(name: str, *, intrinsics: GivenIntrinsics | None = None, depth_scale: float | None = None) -> Camera:
    """Open "realsense", "kinect", "kinect2" or "azure", with ":SERIAL" to choose among several; or "ros:TOPIC".

    `intrinsics` and `depth_scale` overrule the device's own.
    """
    if not names_a_camera(str(name)):
        raise InputError(f"{name}: no such camera; the kinds are {', '.join(DRIVERS)} and {ROS}TOPIC")
    if name.lower().startswith(ROS):
        from dotrack.cameras.ros.device import open_topics

        return open_topics(name[len(ROS) :], overrides_from(intrinsics, depth_scale))
    kind, _, serial = name.partition(":")
    kind, driver, overrides = kind.lower(), DRIVERS[kind.lower()], overrides_from(intrinsics, depth_scale)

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
    return found


@contextmanager
def _sdk_errors(summary: str) -> Iterator[None]:
    try:
        yield
    except DotrackError:
        raise
    except Exception as error:  # each SDK has its own kinds, and some have no message
        raise CameraError(f"{summary} ({' '.join(str(error).split()) or type(error).__name__})") from error
