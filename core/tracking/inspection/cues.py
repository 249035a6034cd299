"""What a portrait shows that the terms' few points cannot: patches that are wrong, and edges that are right.

None of it needs the object's colours to be known. A change here needs a new network: see docs/verifier.md.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

from dotrack.core.arrays import Array, Floats32
from dotrack.core.tracking.inspection.portrait import NEIGHBOURS, Portrait

_FAINT, _PLAIN = 0.025, 0.1
"""Changes of tone from one pixel to the next, at which an edge counts half."""
_CREASE = 0.2
"""The same for the normal."""
_POINTS, _REACH, _MISALIGNED = 150, 6, 2
"""Along the edges; and pixels by which those are shifted, to see what chance gives and to line colour up."""
_SHIFTS = np.mgrid[-_REACH : _REACH + 1 : 2, -_REACH : _REACH + 1 : 2].reshape(2, -1)
_IS_NEAR = np.abs(_SHIFTS).max(axis=0) <= _MISALIGNED
_BEYOND = 0.09
"""Radii outside the outline, where the surface should have ended."""
_FEWEST_PIXELS = 20
CUE_COUNT, OF_COLOUR = 45, 23
"""The second are the last."""


def read_cues(portrait: Portrait) -> Floats32:
    if portrait.mask.sum() < _FEWEST_PIXELS:
        return np.zeros(CUE_COUNT, np.float32)
    outline = _Outline(portrait)
    cues = [*_of_shape(portrait, outline), *_of_depth(portrait, outline)]
    if portrait.backdrop.tones is not None:
        cues += [*_of_edges(portrait, portrait.backdrop.tones, outline), *_of_region(portrait, outline)]
    return np.array(cues + [0.0] * (CUE_COUNT - len(cues)), np.float32)


class Figures(NamedTuple):
    """The cues that users are told. All are shares."""

    measured: float
    hidden: float
    seen_through: float
    """These three are of the silhouette."""
    level: float
    """Of the outline, where the surface goes on."""


def figures_of(portrait: Portrait) -> Figures:
    if portrait.mask.sum() < _FEWEST_PIXELS:
        return Figures(0.0, 0.0, 0.0, 0.0)
    outline, depth = _Outline(portrait), portrait.backdrop.depth
    masks = depth > 0, outline.is_hidden, portrait.misfits()[0]
    measured, hidden, seen_through = (float(each[portrait.mask].mean()) for each in masks)
    return Figures(measured, hidden, seen_through, float(outline.goes_on.mean()))


class _Outline:
    """Pixels along it, in their order."""

    def __init__(self, portrait: Portrait) -> None:
        backdrop, mask = portrait.backdrop, portrait.mask.astype(np.uint8)
        chain = np.vstack(cv2.findContours(mask, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0])[:, 0, ::-1]
        self.length, self.hull = len(chain), cv2.contourArea(cv2.convexHull(chain))
        chain = chain[:: 1 + len(chain) // _POINTS]
        self.places = tuple(chain.T)
        slopes = _slopes(cv2.GaussianBlur(mask.astype(np.float32), (0, 0), 1.5))
        outward = -np.array([each[self.places] for each in slopes[::-1]])
        self.outward = outward / (np.hypot(*outward) + 1e-6)
        """Down and across."""
        self.is_hidden = portrait.gaps < -(2 * backdrop.tolerance + 0.1)
        """For every pixel."""
        beyond = np.rint(chain.T + self.outward * max(_BEYOND * backdrop.pixels, 2.5)).astype(int)
        is_inside = np.all((beyond >= 0) & (backdrop.shape > beyond.T).T, axis=0)
        beyond = tuple(beyond * is_inside)
        self.rises = (
            np.where(backdrop.depth[beyond] > 0, backdrop.depth[beyond], np.nan) - portrait.bounds[0][self.places]
        )
        """From the mesh's rim to what was measured beyond it."""
        self.shows = is_inside & ~self.is_hidden[self.places] & ~portrait.mask[beyond]
        self.goes_on = self.shows & (np.abs(self.rises) < 0.08 + 2 * portrait.scatter)

    def longest(self, is_so: Array) -> float:
        """The share of it that the longest stretch has."""
        return float(np.diff(np.flatnonzero(~np.r_[False, is_so, is_so, False])).max() - 1) / len(is_so)


def _of_shape(portrait: Portrait, outline: _Outline) -> list[float]:
    """A large and intricate silhouette proves more."""
    area, pixels = int(portrait.mask.sum()), portrait.backdrop.pixels
    return [
        math.log(pixels),
        math.sqrt(area) / pixels,
        math.log(outline.length**2 / area),
        min(area / (outline.hull + 1), 1),
        float(outline.shows.mean()),
    ]


def _of_depth(portrait: Portrait, outline: _Outline) -> list[float]:
    backdrop, scatter, area = portrait.backdrop, portrait.scatter, portrait.mask.sum()
    gaps = portrait.gaps[~np.isnan(portrait.gaps)]
    cues = [len(gaps) / area, math.log(scatter), math.log(backdrop.tolerance), outline.is_hidden.sum() / area]
    cues += np.tanh(3 * np.quantile(gaps if len(gaps) else 0, (0.2, 0.5, 0.8))).tolist()
    for is_off in (*portrait.misfits(), *portrait.misfits(0.1)):
        cues += _largest_patch(is_off, backdrop.pixels)
    return [*cues, float(outline.goes_on.mean()), outline.longest(outline.goes_on)]


def _largest_patch(is_so: Array, pixels: float) -> list[float]:
    """The root of its area, and how thick it is, in radii."""
    if not is_so.any():
        return [0.0, 0.0]
    _, _, sizes, _ = cv2.connectedComponentsWithStats(is_so.astype(np.uint8), connectivity=4)
    thickness = min(float(cv2.distanceTransform(is_so.astype(np.uint8), cv2.DIST_L2, 3).max()), pixels)
    return [math.sqrt(sizes[1:, cv2.CC_STAT_AREA].max(initial=0)) / pixels, math.sqrt(thickness / pixels)]


def _of_edges(portrait: Portrait, tones: Floats32, outline: _Outline) -> list[float]:
    """Whether the picture has edges that run the way of the outline, and of the creases and steps inside it."""
    tensor, drawn = _structure(cv2.GaussianBlur(tones, (0, 0), 0.7)), portrait.drawn.depth
    relief = np.dstack([portrait.normals, np.where(portrait.mask, 4 * drawn, np.float32(0))])
    creases = _directions(_structure(relief), _CREASE)
    is_inner = cv2.erode(portrait.mask.astype(np.uint8), NEIGHBOURS, iterations=3).astype(bool) & ~outline.is_hidden
    inner = np.argwhere(is_inner & (np.abs(creases) > 0.6))
    places = tuple(inner[:: 1 + len(inner) // _POINTS].T)
    cues, along = (
        [math.sqrt(len(inner)) / portrait.backdrop.pixels],
        (outline.outward[1] + 1j * outline.outward[0]) ** 2,
    )
    for contrast in (_FAINT, _PLAIN):
        edges = _directions(tensor, contrast)
        rim, inside = _agreements(edges, outline.places, along), _agreements(edges, places, creases[places])
        by_shift = rim @ outline.shows / (outline.shows.sum() + 5)
        best = int(np.where(_IS_NEAR, by_shift, -1).argmax())
        lacks, within = outline.shows & (rim[best] < 0.3), inside.sum(axis=1) / (inside.shape[1] + 10)
        cues += [by_shift[best], by_shift[len(by_shift) // 2], by_shift[~_IS_NEAR].mean(), by_shift[~_IS_NEAR].max()]
        cues += [outline.longest(lacks), outline.longest(lacks & outline.goes_on), within[best] - within.mean()]
        cues.append(np.abs(edges[is_inner & (np.abs(creases) < 0.1)]).sum() / (is_inner.sum() + 1))
    return cues


def _slopes(image: Array) -> tuple[Array, Array]:
    """Across and down."""
    return cv2.Sobel(image, cv2.CV_32F, 1, 0, scale=0.125), cv2.Sobel(image, cv2.CV_32F, 0, 1, scale=0.125)


def _structure(image: Array) -> tuple[Array, Array]:
    """Each pixel's gradient as a complex number, squared so that its sign drops out, and the square of its size."""
    across, down = _slopes(image)
    ones = np.ones((1, image.shape[2]), np.float32)
    xx, xy, yy = (cv2.transform(one * other, ones) for one, other in ((across, across), (across, down), (down, down)))
    return cv2.merge([xx - yy, 2 * xy]).view(np.complex64)[..., 0], xx + yy


def _directions(structure: tuple[Array, Array], contrast: float) -> Array:
    return np.asarray(structure[0] * (1 / (structure[1] + contrast**2)))


def _agreements(edges: Array, places: tuple[Array, ...], directions: Array) -> Array:
    """(shifts, places), from -1 for an edge across the direction to 1 for one along it."""
    rows, columns = (each + shifts[:, None] + _REACH for each, shifts in zip(places, _SHIFTS, strict=True))
    return np.asarray((np.pad(edges, _REACH)[rows, columns] * directions.conj()).real)


def _of_region(portrait: Portrait, outline: _Outline) -> list[float]:
    """Whether the colours inside the outline end there."""
    mask, pixels = portrait.mask.astype(np.uint8), portrait.backdrop.pixels
    inside = cv2.erode(mask, NEIGHBOURS).astype(bool) & ~outline.is_hidden
    distances = cv2.distanceTransform(1 - mask, cv2.DIST_L2, 3)
    beside, around = (distances > 1.5) & (distances < 2.5 + 0.1 * pixels), distances > 1.5
    chances = portrait.backdrop.chances(inside, around)
    cues = [float(chances[each].sum() / (each.sum() + 1)) for each in (inside, beside)]
    return [*cues, *_largest_patch(inside & (chances < 0.3), pixels), *_largest_patch(beside & (chances > 0.7), pixels)]
