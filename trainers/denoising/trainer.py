"""Learning the denoising maps from patches of clean images, with noise added."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from dotrack.core.arrays import Array, Floats, Floats32
from dotrack.core.compiled import kernel
from dotrack.core.denoising.descent import Canvas, data_term, make_canvas, pair_terms, update_trust
from dotrack.core.denoising.model import RADIUS, DenoisingModel, Layout, Noise, make_layout
from dotrack.core.denoising.starts import first_estimate
from dotrack.core.engine import learn_maps
from dotrack.core.errors import InputError
from dotrack.trainers.progress import OnProgress, Phase

PATCH = 64
_SALTED_SHARES = {"salt-pepper": (1, 1), "random": (0, 0), "mixed": (-0.2, 1.2)}
"""The range of the share of the noise that is salt and pepper."""


@dataclasses.dataclass(frozen=True)
class DenoisingSettings:
    edges: tuple[float, ...] = (-0.3, -0.15, -0.075, -0.035, -0.012, 0.012, 0.035, 0.075, 0.15, 0.3)
    pairs: int = 12
    maps: int = 6
    max_steps: int = 6
    ridge: float = 2e-7
    levels: tuple[float, ...] = (0.04, 0.15, 0.33, 0.52, 0.72, 0.9)
    level_width: float = 0.11
    """Each level is trained on shares up to this far to each side."""
    pixels: int = 600_000
    """That are learned from, for each level."""
    papers_recipe: bool = False


def preset(name: str, noise: Noise) -> DenoisingSettings:
    if name == "paper":
        edges = tuple(np.linspace(-1, 1, 51)[1:-1].tolist())  # the half of its 100 bins that can be reached
        return DenoisingSettings(edges, 2, 30, 200, 1e-2, (0.4,), 0.4, 2_000_000, papers_recipe=True)
    return DenoisingSettings(maps=4, max_steps=4) if noise == "salt-pepper" else DenoisingSettings()


def train_denoising_model(
    images: Sequence[Floats32],
    noise: Noise,
    settings: DenoisingSettings,
    seed: int,
    on_progress: OnProgress | None = None,
) -> DenoisingModel:
    """`images` are grey, from 0 to 1."""
    images = [image for image in images if min(image.shape) >= PATCH]
    if not images:
        raise InputError(f"there is no image of at least {PATCH} x {PATCH} pixels to learn from")
    contextual = not settings.papers_recipe
    layout = make_layout(np.array(settings.edges), settings.pairs, contextual, contextual and noise == "salt-pepper")
    rngs = np.random.default_rng(seed).spawn(len(settings.levels))
    maps, count = [], len(settings.levels)
    for index, (level, rng) in enumerate(zip(settings.levels, rngs, strict=True)):
        phase = Phase(on_progress, f"Maps for {level:.0%} noise", index / count, (index + 1) / count)
        clean, noisy, known = _patches(images, noise, level, layout, settings, rng)
        starts = (
            [first_estimate(*each, noise, level) for each in zip(noisy, known, strict=True)] if contextual else noisy
        )
        examples = PixelExamples(layout, clean, noisy, known, np.array(starts))
        maps.append(phase.learn(learn_maps(examples, settings.maps, settings.ridge), settings.maps))
    record = dataclasses.asdict(settings) | {"seed": seed, "images": len(images)}
    return DenoisingModel(noise, layout, np.array(settings.levels), np.array(maps), settings.max_steps, record)


class PixelExamples:
    """Implements `engine.Examples`: every pixel that may move is an example. The patches lie one under another."""

    def __init__(self, layout: Layout, clean: Floats32, noisy: Floats32, known: Array, starts: Floats32) -> None:
        inside = np.zeros(clean.shape, bool)
        inside[:, RADIUS:-RADIUS, RADIUS:-RADIUS] = True
        self._canvas = make_canvas(
            layout, noisy.reshape(-1, PATCH), known.reshape(-1, PATCH), inside.reshape(-1, PATCH)
        )
        self._pixels, self._solutions = starts.ravel(), clean.ravel()[self._canvas.active]

    def features(self) -> Any:
        count, terms = len(self._canvas.active), 1 + 2 * self._canvas.layout.pairs
        indices, values = np.empty((count, terms), np.int32), np.empty((count, terms), np.float32)
        _measure_features(self._canvas, self._pixels, indices, values)
        rows = np.arange(0, indices.size + 1, terms)
        return sparse.csr_array((values.ravel(), indices.ravel(), rows), (count, self._canvas.layout.feature_length))

    def errors(self) -> Floats:
        return np.asarray(self._pixels[self._canvas.active] - self._solutions, np.float64)[:, None]

    def move(self, steps: Array) -> None:
        self._pixels[self._canvas.active] = np.clip(self._pixels[self._canvas.active] - steps[:, 0], 0, 1)


@kernel
def _measure_features(canvas: Canvas, pixels: Floats32, indices: Array, values: Floats32) -> None:
    update_trust(canvas, pixels)
    for row in range(len(indices)):
        pixel = int(canvas.active[row])
        indices[row, 0], values[row, 0] = data_term(canvas, pixels, pixel)
        for pair in range(canvas.layout.pairs):
            at = 1 + 2 * pair
            indices[row, at], values[row, at], indices[row, at + 1], values[row, at + 1] = pair_terms(
                canvas, pixels, pixel, pair
            )


def _patches(
    images: Sequence[Floats32],
    noise: Noise,
    level: float,
    layout: Layout,
    settings: DenoisingSettings,
    rng: np.random.Generator,
) -> tuple[Floats32, Floats32, Array]:
    """Clean, noisy and known, each (N, PATCH, PATCH)."""
    count = int(settings.pixels / (PATCH - 2 * RADIUS) ** 2 / (max(level, 0.1) if layout.keeps_known else 1))
    clean = np.array(
        [_patch(images[int(rng.integers(len(images)))], rng, layout.contextual) for _ in range(count)], np.float32
    )
    shares = rng.uniform(max(level - settings.level_width, 0), min(level + settings.level_width, 0.95), (count, 1, 1))
    salted_share = rng.uniform(*_SALTED_SHARES[noise], (count, 1, 1))
    if settings.papers_recipe:  # its mixed images each have one kind
        salted_share = np.round(salted_share)
    hit, salted, values = (
        rng.random(clean.shape) < shares,
        rng.random(clean.shape) < salted_share,
        rng.random(clean.shape, np.float32),
    )
    return clean, np.where(hit, np.where(salted, values.round(), values), clean), ~(hit & salted)


def _patch(image: Floats32, rng: np.random.Generator, varied: bool) -> Floats32:
    """Varied ones are turned, inverted and shifted in tone, so that a few images go a long way."""
    top, left = (rng.integers(side - PATCH + 1) for side in image.shape)
    patch = image[top : top + PATCH, left : left + PATCH]
    if not varied:
        return patch
    patch = np.rot90(patch, int(rng.integers(4)))
    patch = (patch - patch.mean()) * rng.uniform(0.7, 1.2) + patch.mean() + rng.uniform(-0.1, 0.1)
    return np.asarray(np.clip(1 - patch if rng.random() < 0.5 else patch, 0, 1), np.float32)
