"""Lanes against NumPy, and against the same code on one point at a time."""

import math

import numpy as np
import pytest
from support import compiled_afresh

from dotrack.core.geometry.camera import Pinhole
from dotrack.core.geometry.depth import HOLE, OUTSIDE, depth_at, depth_image
from dotrack.core.geometry.edges import find_edge
from dotrack.core.geometry.rigid import IDENTITY
from dotrack.core.geometry.vectors import oriented_points, pick_vectors, store_vectors, vector_at
from dotrack.core.lanes import LANES, filled, lane, load, numbered, pick, store, total, where
from dotrack.core.sides import weigh_sides, write_sides
from dotrack.core.tracking.colour_image import ColourImage, to_tones, tone_at

CAMERA = Pinhole(50.0, 50.0, 19.5, 14.5)


@compiled_afresh
def arithmetic(rows):
    a, b = load(rows, 0, 0), load(rows, 1, 0)
    store(rows, 0, 0, where((a > b) & ~(b < -1) | (a == 0), -a / b, 2 - min(a, 0.5) * max(a, b)))
    store(rows, 1, 0, np.floor(a) + math.sqrt(abs(b)) + numbered(3))
    return total(a), total(a <= b), lane(b, 5)


@compiled_afresh
def picked(array, indices, result):
    store(result, 0, 0, pick(array, (load(indices, 0, 0), load(indices, 1, 0), 2)))


@compiled_afresh
def depths(image, pixels, result):
    store(result, 0, 0, depth_at(image, load(pixels, 0, 0), load(pixels, 1, 0)))
    for index in range(LANES):
        result[1, index] = depth_at(image, pixels[0, index], pixels[1, index])


@compiled_afresh
def edges(image, outline, result):
    for first in range(0, len(outline), LANES):
        offset, trust = find_edge(image, *oriented_points(outline, first), 0.2)
        store(result, 0, first, offset)
        store(result, 1, first, trust)
    for index in range(len(outline)):
        point, outward = vector_at(outline, index, 0), vector_at(outline, index, 3)
        result[2, index], result[3, index] = find_edge(image, point, outward, 0.2)


@compiled_afresh
def sides(points, anchors, feature):
    for first in range(0, len(anchors), LANES):
        front, back = weigh_sides(points, points.shape[1], anchors, first, IDENTITY, 0.8)
        write_sides(feature, len(anchors), first, front, back)


def test_arithmetic_is_numpys():
    rows = np.random.default_rng(0).normal(size=(2, LANES)).astype(np.float32)
    a, b = rows.copy()
    assert arithmetic(rows) == pytest.approx((a.sum(), np.sum(a <= b), b[5]), abs=1e-5)
    chosen = np.where((a > b) & ~(b < -1) | (a == 0), -a / b, 2 - np.minimum(a, 0.5) * np.maximum(a, b))
    np.testing.assert_allclose(rows, [chosen, np.floor(a) + np.sqrt(abs(b)) + np.arange(3, 11)], rtol=1e-5)


@pytest.mark.parametrize("arranged", [np.asarray, np.asfortranarray, lambda array: array[::-1, :, ::-1]])
def test_picking_follows_an_arrays_strides(arranged):
    rng, result = np.random.default_rng(1), np.zeros((1, LANES), np.float32)
    array, indices = arranged(rng.integers(256, size=(9, 7, 3), dtype=np.uint8)), rng.uniform(0, 7, (2, LANES))
    picked(array, indices.astype(np.float32), result)
    np.testing.assert_array_equal(result[0], array[indices[0].astype(int), indices[1].astype(int), 2])


def test_no_lane_reads_beyond_the_image_or_passes_on_what_was_not_measured():
    depth, result = np.full((30, 40), 2.0, np.float32), np.zeros((2, LANES), np.float32)
    depth[5, 5:8] = np.nan, np.inf, -1
    pixels = np.array([(39.4, 29.4), (39.6, 3), (3, -0.6), (np.nan, 3), (1e30, -np.inf), (5, 5), (6, 5), (7, 5)])
    depths(depth_image(depth, 0.5, CAMERA), np.array(pixels.T, np.float32, order="C"), result)
    np.testing.assert_array_equal(result, [[1, *[OUTSIDE] * 4, *[HOLE] * 3]] * 2)


def test_eight_points_find_the_edges_that_each_finds_alone():
    rng, result = np.random.default_rng(2), np.zeros((4, 64), np.float32)
    depth = rng.choice([0, 1000, 1000, 2000], (6, 8)).repeat(5, axis=0).repeat(5, axis=1).astype(np.uint16)
    angles = rng.uniform(0, 2 * np.pi, 64)
    outline = np.column_stack(
        [rng.uniform(-0.4, 0.4, (64, 2)), np.ones(64), np.cos(angles), np.sin(angles), 0 * angles]
    )
    edges(depth_image(depth, 0.001, CAMERA), outline.astype(np.float32), result)
    assert len(np.unique(result[1])) == 3
    np.testing.assert_allclose(result[:2], result[2:], atol=1e-6)


def test_the_feature_is_its_formula_for_any_count_of_anchors():
    rng, feature = np.random.default_rng(3), np.full(24, -1, np.float32)
    points, anchors = (rng.uniform(-0.6, 0.6, shape).astype(np.float32) for shape in ((3, 50), (11, 6)))
    sides(points, anchors, feature)
    offsets = points.T - anchors[:, None, :3]
    weights = np.maximum(1 - np.sum(offsets**2, axis=2) / 0.8**2, 0) ** 4
    in_front = np.einsum("ani,ai->an", offsets, anchors[:, 3:]) > 0
    expected = np.column_stack([np.sum(weights * in_front, axis=1), np.sum(weights * ~in_front, axis=1)])
    np.testing.assert_allclose(feature, [*expected.ravel(), -1, -1], atol=1e-5)


@compiled_afresh
def vectors(rows, chosen, first, result):
    store_vectors(result, 0, 0, pick_vectors(rows, load(chosen, 0, 0), 0))
    store_vectors(result, 3, 0, pick_vectors(rows, load(chosen, 0, 0), 3))
    point, normal = oriented_points(rows, first)
    store_vectors(result, 6, 0, point)
    store_vectors(result, 9, 0, normal)


@pytest.mark.parametrize("first", [0, 3, 8])
def test_rows_become_lanes_and_the_last_stands_for_those_past_the_end(first):
    rng, result = np.random.default_rng(first), np.zeros((12, LANES), np.float32)
    rows, chosen = rng.random((11, 6), np.float32), rng.integers(11, size=LANES)
    vectors(rows, chosen[None].astype(np.float32), first, result)
    np.testing.assert_array_equal(
        result.T, np.hstack([rows[chosen], rows[np.arange(first, first + LANES).clip(0, 10)]])
    )


@compiled_afresh
def tones(image, result):
    for first in range(0, image.pixels.shape[1], LANES):
        store_vectors(result, 0, first, tone_at(image, numbered(first), filled(0.0)))


def test_compiled_tones_are_the_logarithms_that_a_model_stores():
    levels, result = np.arange(256, dtype=np.uint8), np.zeros((3, 256), np.float32)
    pixels = np.column_stack([levels, levels[::-1], np.roll(levels, 99)])
    tones(ColourImage(pixels[None], 0.0, True), result)
    np.testing.assert_allclose(result.T, to_tones(pixels), atol=1e-4, rtol=0)
