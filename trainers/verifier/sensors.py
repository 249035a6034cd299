"""A new depth camera for every image. Between them they span structured light, stereo, time of flight and renderers."""

import cv2
import numpy as np

from dotrack.core.arrays import Array, Floats32
from dotrack.trainers.verifier.scenes import SHAPE, Scene
from dotrack.trainers.verifier.shapes import Rng

_FAR = 6.0
_FLAWLESS, _STEREO, _FILLS_HOLES = 0.04, 0.35, 0.08
"""Shares of the sensors."""
_LEARNED = 0.4
"""The share of the poor ones."""
_WIDE_WINDOWS = 0.05, 0.5
"""The shares that smear far: of the other sensors, and of stereo."""
_ROWS, _COLUMNS = np.indices(SHAPE, np.float32)


def measure(scene: Scene, rng: Rng) -> Array:
    """(H, W) uint16 millimetres, with 0 for holes."""
    depth = np.minimum(scene.depth, np.float32(_FAR))
    valid = depth < rng.uniform(2.5, _FAR)
    if rng.random() > _FLAWLESS:
        # A long lens, or depth that is aligned to a finer colour image, spreads each fault over more pixels.
        coarseness = rng.uniform(0.7, 1.5) * max(scene.camera.fx / 580, 1)
        patchiness, is_stereo = rng.random(), rng.random() < _STEREO
        window = coarseness * (rng.uniform(1.5, 3) if rng.random() < _WIDE_WINDOWS[is_stereo] else 1)
        valid &= _lit(depth, scene.camera.fx, rng) & _returns_light(scene, patchiness, rng)
        if is_stereo:
            depth, is_matched = _guessed_where_blank(scene, depth, coarseness, rng)
            valid &= is_matched
        depth = _smeared(depth + _biases(scene, depth, rng), window, rng)
        if patchiness > 0.4:
            valid &= _clear_of_edges(depth, scene.camera.fx, coarseness, rng)
        depth = _ragged(_noisy(depth, coarseness, rng) * valid, coarseness, rng)
        if rng.random() < _FILLS_HOLES:
            nearest, distance = _from_nearest(depth, depth == 0)
            depth = nearest * (distance < rng.uniform(3, 40))
    else:
        depth = depth * valid
    return np.asarray((1000 * depth.clip(0, _FAR) + 0.5).astype(np.uint16))


def measure_poorly(scene: Scene, rng: Rng) -> Array:
    """As `measure`, by a sensor that misses much of what colour shows.

    Things are smoothed away, as learned stereo does, and glass, black and thin ones give holes or what is behind them.
    """
    count = int(scene.owner.max()) + 1
    scene = scene._replace(depth=_guessed_by_thing(scene, rng)) if rng.random() < _LEARNED else scene
    is_missed = ((rng.random(count) < rng.choice([0, 0.5])) & (np.arange(count) < len(scene.things)))[scene.owner]
    is_missed &= _field(rng.uniform(6, 30), rng) < rng.uniform(0, 3)
    behind = _from_nearest(scene.depth, is_missed)[0] if rng.random() < 0.6 else np.float32(np.inf)
    depth = measure(scene._replace(depth=np.where(is_missed, behind, scene.depth)), rng).astype(np.float32)
    if rng.random() < 0.7:
        blur, is_measured = float(np.exp(rng.uniform(0.7, 3.2))), (depth > 0).astype(np.float32)
        disparity, weight = (cv2.GaussianBlur(each, (0, 0), blur) for each in (is_measured / (depth + 1), is_measured))
        is_kept = is_measured > 0 if rng.random() < 0.6 else weight > 0.1
        is_sharp = np.abs(depth - weight / (disparity + 1e-9)) > rng.choice([60, 1e9])
        depth = np.where(is_sharp & (depth > 0), depth, is_kept * weight / (disparity + 1e-9))
    return np.asarray((depth * (1 + rng.normal(0, 0.01))).clip(0, 1000 * _FAR).astype(np.uint16))


def _guessed_by_thing(scene: Scene, rng: Rng) -> Floats32:
    """Learned depth keeps an outline sharp. But it flattens what is inside, bends it, and errs in its range."""
    depth, bends, amount = scene.depth.copy(), _field(rng.uniform(30, 120), rng), rng.uniform(0.05, 0.3)
    for index, (kept, offset) in enumerate(rng.uniform((0.2, -1.5), (1, 1.5), (len(scene.things), 2))):
        if (is_own := scene.owner == index).any():
            middle = (own := depth[is_own]).mean()
            depth[is_own] = (
                middle + kept * (own - middle) + amount * scene.things[index].radius * (offset + bends[is_own] / 2)
            )
    return depth.clip(min=np.float32(0.02))


def _field(grain: float, rng: Rng) -> Floats32:
    """Noise with a deviation of about 1, which is alike over so many pixels."""
    small = rng.standard_normal((int(SHAPE[0] / grain) + 2, int(SHAPE[1] / grain) + 2), np.float32)
    return np.asarray(cv2.resize(small, SHAPE[::-1], interpolation=cv2.INTER_CUBIC) * np.float32(1.15))


def _square(side: float) -> Array:
    return np.ones((max(round(side), 1),) * 2, np.uint8)


def _lit(depth: Floats32, focal: float, rng: Rng) -> Array:
    """The projector, or the second camera, cannot see beside every edge. Nor does it cover one side of the image."""
    if rng.random() < 0.3:
        return np.ones(SHAPE, bool)
    turns = int(rng.choice(4, p=(0.42, 0.08, 0.42, 0.08)))
    turned = np.rot90(depth, turns)
    columns = np.arange(turned.shape[1], dtype=np.float32) - np.float32(focal * rng.uniform(0.01, 0.075)) / turned
    lit = columns <= np.minimum.accumulate(columns[:, ::-1], axis=1)[:, ::-1] + 0.5
    return np.rot90(lit & (columns > rng.uniform(-150, 10)), -turns)


def _returns_light(scene: Scene, patchiness: float, rng: Rng) -> Array:
    """Steep, dark and shiny surfaces drop out, in blotches."""
    count = int(scene.owner.max()) + 1
    darkness = (rng.exponential(0.8, count) * (rng.random(count) < 0.4 * patchiness)).astype(np.float32)
    blotches = _field(rng.uniform(4, 25), rng) + np.float32(0.4) * _field(2.5, rng)
    is_steep = scene.facing + np.float32(0.06) * blotches < rng.uniform(-0.1, 0.15 + 0.3 * patchiness)
    return np.asarray(~is_steep & (blotches > darkness[scene.owner] - rng.uniform(2.2, 5)))


def _guessed_where_blank(scene: Scene, depth: Floats32, coarseness: float, rng: Rng) -> tuple[Floats32, Array]:
    """A plain or glossy table, seen along its top, gives stereo nothing of its own to match.

    It takes the depth of what stands on it or is mirrored in it, as a skirt. The mask is False in holes around that.
    """
    count = int(scene.owner.max()) + 1
    is_plain = rng.random(count) < np.where(np.arange(count) < len(scene.things), 0.1, 0.85)
    steepness = scene.facing + np.float32(0.05) * _field(rng.uniform(15, 60), rng)
    is_blank = is_plain[scene.owner] & (steepness < rng.uniform(0.3, 0.9))
    nearest, distance = _from_nearest(depth, is_blank)
    reach = rng.uniform(6, 40) * coarseness * np.exp(np.float32(0.45) * _field(rng.uniform(20, 60), rng))
    beyond = distance / reach
    pull = np.clip((1 - beyond) * rng.uniform(1, 5), 0, 1) * (np.abs(nearest - depth) < rng.uniform(0.05, 0.2))
    is_dropped = (beyond > 0.8) & (beyond < rng.uniform(0.5, 1.8)) & (_field(rng.uniform(8, 40), rng) < rng.normal(0.5))
    return np.asarray(depth + pull * (nearest - depth), np.float32), ~is_dropped


def _from_nearest(depth: Floats32, is_missing: Array) -> tuple[Floats32, Floats32]:
    """For each pixel, the depth of the nearest one that is not missing, and how many pixels away that is."""
    distance, labels = cv2.distanceTransformWithLabels(
        is_missing.astype(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    return np.r_[np.float32(0), depth[~is_missing]][labels], np.asarray(distance, np.float32)


def _biases(scene: Scene, depth: Floats32, rng: Rng) -> Floats32:
    """A slow warp, an offset for each material, and one that grows with the slant."""
    materials = rng.normal(0, rng.exponential(0.001), int(scene.owner.max()) + 1).astype(np.float32)
    warp = _field(rng.uniform(25, 120), rng) * np.float32(rng.exponential(0.0012)) * np.minimum(depth + 0.2, 1.5)
    return np.asarray(warp + materials[scene.owner] + np.float32(rng.normal(0, 0.002)) * (1 - scene.facing))


def _smeared(depth: Floats32, coarseness: float, rng: Rng) -> Floats32:
    """Matching by windows fattens or thins what is in front, rounds relief off, and bridges small steps."""
    growth = rng.choice([-4.5, -3, -1.5, 0, 0, 0, 1, 2, 3, 4.5]) * coarseness
    window = _square(abs(growth) + 1)
    grown = cv2.erode(depth, window) if growth > 0 else cv2.dilate(depth, window)
    depth = np.where(np.abs(grown - depth) > 0.008, grown, depth)
    if rng.random() < 0.5:  # narrow gaps are filled in
        depth = np.asarray(cv2.morphologyEx(depth, cv2.MORPH_OPEN, _square(rng.uniform(2, 8) * coarseness)), np.float32)
    for _ in range(2):
        blur, widest_step = rng.uniform(0.4, 2.6) * coarseness, np.float32(np.exp(rng.uniform(-4.6, -2.3)))
        step = cv2.morphologyEx(depth, cv2.MORPH_GRADIENT, _square(2 * round(2 * blur) + 1)) / widest_step
        depth = depth + (cv2.GaussianBlur(depth, (0, 0), blur) - depth) / (1 + np.square(np.square(step)))
    if rng.random() < 0.25:  # flying pixels
        depth = np.asarray(cv2.GaussianBlur(depth, (0, 0), rng.uniform(0.4, 0.9)), np.float32)
    return depth


def _clear_of_edges(depth: Floats32, focal: float, coarseness: float, rng: Rng) -> Array:
    """Many cameras drop the pixels at a step, some of them in a wide band."""
    rise = cv2.morphologyEx(depth, cv2.MORPH_GRADIENT, _square(2)) * np.float32(focal) / depth
    dropped = (rise > rng.uniform(5, 25)) & (_field(rng.uniform(3, 15), rng) < rng.uniform(-0.5, 3))
    return np.asarray(cv2.dilate(dropped.astype(np.uint8), _square(1 + rng.exponential(1.5) * coarseness)) == 0)


def _noisy(depth: Floats32, coarseness: float, rng: Rng) -> Floats32:
    """Triangulation errs with the square of the range and in steps. Time of flight errs about alike everywhere."""
    at_one_metre = np.float32(np.exp(rng.uniform(np.log(0.0005), np.log(0.0055))))
    grain = _field(rng.uniform(1, 3), rng) * np.float32(rng.uniform(0.2, 0.8))
    grain += _field(rng.uniform(3, 12) * coarseness, rng) * np.float32(rng.uniform(0.2, 1))
    if rng.random() < 0.25:
        return np.asarray(depth + np.float32(0.6) * at_one_metre * grain)
    disparity = 1 / depth + at_one_metre * grain
    step = np.float32(rng.uniform(0.001, 0.0035) if rng.random() < 0.5 else 1e-5)
    return np.asarray(1 / np.maximum(step * np.rint(disparity / step), np.float32(0.01)))


def _ragged(depth: Floats32, coarseness: float, rng: Rng) -> Floats32:
    amount, grain = np.float32(rng.uniform(0, 1.1) * coarseness), rng.uniform(2, 7) * coarseness
    columns, rows = _COLUMNS + amount * _field(grain, rng), _ROWS + amount * _field(grain, rng)
    return np.asarray(cv2.remap(depth, columns, rows, cv2.INTER_NEAREST), np.float32)
