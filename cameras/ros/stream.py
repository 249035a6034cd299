"""One image topic with its CameraInfo."""

import time
from collections import deque
from typing import Any, NamedTuple

from dotrack.cameras.ros.topics import COMPRESSED, IMAGE, INFO, Listener, info_topic
from dotrack.core.geometry.lens import Lens
from dotrack.recordings.readers import ros_images
from dotrack.recordings.readers.ros_calibration import fields_of, lens_of
from dotrack.recordings.source import Stamp


class Received(NamedTuple):
    message: Any
    stamp: Stamp


class Stream:
    """Nothing is decoded until it is asked for."""

    def __init__(self, node: Any, topic: str, kept: int) -> None:
        self.recent: deque[Received] = deque(maxlen=kept)
        self.awaiting_info: Received | None = None
        """An image that is offered again once a CameraInfo comes."""
        self._info: Any = None
        self._lens: tuple[object, Lens | None] = None, None
        self.images = Listener(node, topic, (IMAGE, COMPRESSED), self._note_image)
        self.infos = Listener(node, info_topic(topic), (INFO,), self._note_info)

    def refresh(self) -> None:
        self.images.refresh()
        self.infos.refresh()

    def lens(self, shape: tuple[int, ...]) -> Lens | None:
        """For images of that shape. None while there is no CameraInfo with a calibration."""
        if self._info is None:
            return None
        fields = fields_of(self._info)
        content = shape, [each.tobytes() if hasattr(each, "tobytes") else each for each in fields.values()]
        if content != self._lens[0]:
            self._lens = content, lens_of(self._info, self.images.topic, shape)
        return self._lens[1]

    def _note_image(self, message: Any) -> None:
        self.recent.append(Received(message, ros_images.stamp_of(message)._replace(arrival=time.perf_counter())))

    def _note_info(self, message: Any) -> None:
        self._info = message
        if self.awaiting_info and not self.recent:
            self.recent.append(self.awaiting_info)
        self.awaiting_info = None
