"""The project's own samples for registration, camera pose and denoising. All are simulated."""

from dataclasses import replace

import numpy as np

from dotrack.core.arrays import Bytes, Floats
from dotrack.core.geometry.lens import Lens
from dotrack.core.geometry.poses import transform_points
from dotrack.core.geometry.render import render
from dotrack.core.registration.model import RegistrationModel
from dotrack.recordings.simulated import shapes
from dotrack.recordings.simulated.demo import demo_recording
from dotrack.recordings.simulated.scene import placed
from dotrack.recordings.simulated.sensor import Sensor
from dotrack.trainers.progress import OnProgress
from dotrack.trainers.registration.settings import PRESETS
from dotrack.trainers.registration.trainer import train_registration_model

SAMPLE_CAMERA_POSE = placed((0.0, 0.07, 0.42), yaw=8, pitch=-25, roll=112)
SAMPLE_SHAPE_POSE = placed((0.03, -0.02, 0.02), yaw=55, pitch=20, roll=-15)


def sample_matches(wrong_share: float = 0.7) -> tuple[Floats, Floats, Lens]:
    """The kettle's points and their pixels under SAMPLE_CAMERA_POSE."""
    rng, lens = np.random.default_rng(0), Lens(Sensor().intrinsics, shape=(480, 640))
    points = shapes.kettle().sample(400, rng)[0]
    pixels = lens.project(transform_points(SAMPLE_CAMERA_POSE, points)) + rng.normal(0, 1, (len(points), 2))
    wrong = rng.random(len(points)) < wrong_share
    pixels[wrong] = rng.uniform((0, 0), (640, 480), (int(wrong.sum()), 2))
    return pixels, points, lens


def sample_scene() -> Floats:
    """Two thirds of the kettle under SAMPLE_SHAPE_POSE, with noise and strays."""
    rng = np.random.default_rng(0)
    points = shapes.kettle().sample(1200, rng)[0]
    kept = points[points[:, 1] < np.quantile(points[:, 1], 2 / 3)]
    seen = transform_points(SAMPLE_SHAPE_POSE, kept) + rng.normal(0, 0.001, kept.shape)
    return np.vstack([seen, seen.mean(axis=0) + rng.uniform(-0.15, 0.15, (150, 3))])


def sample_registration_model(examples: int = 5000, on_progress: OnProgress | None = None) -> RegistrationModel:
    """The kettle, with only the maps for any scene: they take a few seconds."""
    recipe = [replace(PRESETS["default", 3][0], examples=examples)]
    return train_registration_model(shapes.kettle(), "kettle", recipe, 0, on_progress)


def sample_photograph() -> Bytes:
    """What the camera of `sample_matches` sees."""
    kettle = shapes.kettle()
    shown = render(kettle, SAMPLE_CAMERA_POSE, Sensor().intrinsics, (480, 640)).triangle
    shades = 55 + 70 * np.abs(kettle.normals @ SAMPLE_CAMERA_POSE[2, :3])
    return np.asarray(np.append(shades, 36)[shown], np.uint8)


def sample_image() -> Bytes:
    """BGR, as from a file."""
    return np.asarray(demo_recording().read(20).colour)[:, :, ::-1].copy()


def with_noise(image: Bytes, noise: str, share: float, seed: int = 0) -> Bytes:
    """That share of the values replaced by "salt-pepper", "random" or "mixed" noise. Alpha is left alone."""
    rng, white = np.random.default_rng(seed), np.iinfo(image.dtype).max
    values = rng.integers(0, white, image.shape, image.dtype, endpoint=True)
    salted = rng.random(image.shape, np.float32) < {"salt-pepper": 1, "random": 0, "mixed": 0.5}[noise]
    hit = rng.random(image.shape, np.float32) < share
    if image.ndim == 3 and image.shape[2] in (2, 4):
        hit[:, :, -1] = False
    return np.where(hit, np.where(salted, (values > white // 2) * image.dtype.type(white), values), image)
