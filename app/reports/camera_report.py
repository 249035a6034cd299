"""Which cameras' SDKs are installed, which cameras are connected, and how to mend what is missing."""

from collections.abc import Iterator

from dotrack.cameras.drivers import DRIVERS, connected_serials
from dotrack.cameras.ros.library import load_ros
from dotrack.core.errors import DotrackError


def camera_findings() -> Iterator[tuple[bool, str]]:
    """Whether each is in order, and what was found or what to do."""
    for kind, driver in DRIVERS.items():
        try:
            yield True, f"{driver.title} SDK: {driver.sdk()}"
            serials = connected_serials(kind)
        except DotrackError as error:
            yield False, f"{driver.title}: {error}"
            continue
        yield from ((True, f"{driver.title} camera: {kind}:{serial}") for serial in serials)
        if not serials:
            yield False, f"{driver.title} camera: none is connected. If one is, {driver.if_absent}"
    try:
        load_ros()
        yield True, "ROS 2: rclpy loads, so ros:TOPIC can be opened"
    except DotrackError as error:
        yield False, f"ROS 2: {error}"
