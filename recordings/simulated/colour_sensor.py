"""The light, and the faults of a colour camera."""

import functools
from dataclasses import dataclass

import cv2
import numpy as np

from dotrack.core.arrays import Array, Bytes, Floats
from dotrack.core.geometry.poses import unit_rows

_LAMP = unit_rows(np.array([-0.4, -0.75, -0.55]))
"""Toward it, in the camera's frame."""
_HALFWAY = unit_rows(_LAMP - (0, 0, 1))
_GRAIN_ROWS = 1024


@dataclass(frozen=True)
class ColourSensor:
    ambient: float = 0.5
    """The share of the light that comes from all sides."""
    gloss: float = 0.15
    """How bright a highlight is, as a share of white."""
    blur: float = 0.7
    """The lens's, as a deviation in pixels."""
    shutter: float = 0.0
    """The share of a frame's time for which it is open, and in which whatever moves is smeared."""
    noise: float = 2.0
    """A deviation, of 255."""
    lag: int = 0
    """Frames by which colour is older than depth."""
    exposures: tuple[float, ...] = (1.0,)
    """Gains. It steps to the next every second, and then starts over."""

    def shade(self, colours: Floats, normals: Floats, triangles: Array) -> Bytes:
        """(N, 3) colours of points on N `triangles`, under the lamp. Their (T, 3) normals are in the camera's frame."""
        diffuse = (self.ambient + (1 - self.ambient) * np.abs(normals @ _LAMP)).astype(np.float32)
        highlight = (255 * self.gloss * (normals @ _HALFWAY) ** 60).astype(np.float32)
        channels = colours.reshape(-1, 3).T.astype(np.float32, order="C")
        lit = diffuse.take(triangles) * channels + highlight.take(triangles)
        return np.asarray(np.minimum(lit, 255), np.uint8).T

    def moments(self, time: float, frame_time: float) -> list[float]:
        """The times that the picture for a depth image shows."""
        middle = max(time - self.lag * frame_time, 0.0)
        return [middle + share * self.shutter * frame_time for share in ((-0.4, 0, 0.4) if self.shutter else (0,))]

    def develop(self, exact: list[Bytes], time: float, rng: np.random.Generator) -> Bytes:
        """From an (H, W, 3) picture for each of `moments`."""
        picture: Array = exact[0] if len(exact) == 1 else np.asarray(np.mean(exact, axis=0, dtype=np.float32), np.uint8)
        if self.blur:
            picture = cv2.GaussianBlur(picture, (0, 0), self.blur)
        grain = _grain(self.noise, picture.shape[1]).take(rng.integers(_GRAIN_ROWS, size=len(picture)), axis=0)
        gain = self.exposures[int(time) % len(self.exposures)]
        return np.asarray(cv2.addWeighted(picture, gain, grain, 1.0, 0.0, dtype=cv2.CV_8U), np.uint8)


@functools.lru_cache(maxsize=4)
def _grain(deviation: float, width: int) -> Array:
    """Rows for every picture to choose from. Drawing new noise would take longer than all the rest."""
    noise = np.random.default_rng(0).standard_normal((_GRAIN_ROWS, width, 3), np.float32)
    return np.asarray(np.rint(deviation * noise), np.int8)
