"""Why a run found nothing, or fitted badly: its likeliest cause, with the figures behind it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import InputError
from dotrack.core.geometry.camera import Intrinsics
from dotrack.core.geometry.depth import DepthImage, check_depth, depth_image, lengths, metres_per_unit, only_measured
from dotrack.core.geometry.poses import as_rigid
from dotrack.core.tracking.best_guess import Guess, best_guess
from dotrack.core.tracking.colour_image import check_colour
from dotrack.core.tracking.model import TrackingModel
from dotrack.core.tracking.observation import View as CameraView
from dotrack.core.tracking.odds import UNCERTAIN, chance
from dotrack.core.tracking.propose.search.sizing import Sighting, apparent_size, best_sighting
from dotrack.recordings.source import Frame

_DEPTH_UNITS = 1.0, 0.01, 0.001, 0.00025, 0.0002, 0.000125, 0.0001, 0.00001
"""Metres. Those that cameras and data sets use."""
_MESH_RATIOS = 0.1, 10.0, 2.54, 0.254, 1 / 2.54, 25.4, 0.5, 0.63, 0.8, 1.25, 1.6, 2.0
"""The object's size over its mesh's: first those that wrong units make."""
_FOCAL_RATIOS = 0.5, 0.67, 0.8, 1.25, 1.5, 2.0
_WORTH_SHOWING = -3.0
"""Log-odds of a candidate that was turned down."""
_WELL_MEASURED = 0.6
_CLICK = "If it shows, click on it (--init U,V)."
_LIKELY_DISTANCES = 0.2, 4.0
_FEWEST_PIXELS = 10
"""In the object's radius. With fewer it is too small to find."""
_ORDINARY_DISTANCES = 0.25, 2.0
_CONVINCING, _FAIR = 3.0, 0.0
"""The log-odds that a fit at another size needs. So many sizes are tried that a fair one would come by chance: that
is enough only for a unit of depth that brings the scene to an ordinary distance."""
_SMALLEST_MISFIT, _CLEAR_GAIN = 0.05, 1.5
"""A share of the size, and the log-odds that the other size must gain."""


class View(NamedTuple):
    frame: Frame
    pose: Floats | None


def diagnose(
    model: TrackingModel,
    depth: Array,
    intrinsics: Intrinsics | ArrayLike,
    depth_scale: float | None = None,
    *,
    pose: ArrayLike | None = None,
    colour: ArrayLike | None = None,
) -> str | None:
    """The likeliest reason, in words, why the object is not found in this image. That takes a few seconds.

    With the `pose` at which it was found: whether its size differs from its mesh's, or None if it does not.
    """
    if not isinstance(model, TrackingModel):
        raise InputError("a diagnosis needs a tracking model, from `train` or `load_model`")
    depth = check_depth(depth)
    camera = intrinsics if isinstance(intrinsics, Intrinsics) else Intrinsics.from_matrix(intrinsics)
    scale = metres_per_unit(depth, depth_scale)
    picture = None if colour is None else check_colour(colour, depth.shape)
    frame = Frame(0, 0.0, only_measured(depth, scale), scale, camera, picture)
    return why_not_found(model, [frame]) if pose is None else wrong_size(model, [View(frame, as_rigid(pose))])


def wrong_size(model: TrackingModel, views: Sequence[View]) -> str | None:
    posed = [(frame, pose) for frame, pose in views if pose is not None]
    return _misfit(model, [Sighting(_image(frame, model), model.to_unit_pose(pose)) for frame, pose in posed])


def _misfit(model: TrackingModel, sightings: Sequence[Sighting]) -> str | None:
    size = apparent_size(model, sightings)
    if abs(size.ratio - 1) < _SMALLEST_MISFIT or size.gain < _CLEAR_GAIN:
        return None
    return (
        f"The object looks about {abs(size.ratio - 1):.0%} {'larger' if size.ratio > 1 else 'smaller'} than its mesh: "
        f"{_millimetres(model, size.ratio)}, not {_millimetres(model)}. At that size it scores {size.score:.2f}. Its "
        "poses are off until the mesh, the depth scale or the focal length is put right."
    )


def why_not_found(model: TrackingModel, frames: Sequence[Frame], go_on: Callable[[], None] = lambda: None) -> str:
    if not (frames := [frame for frame in frames if frame.depth.any()]):
        return "The depth has no measured pixel: the camera may be covered, or too near or too far."
    frames = [frames[index] for index in dict.fromkeys((len(frames) // 2, 0, len(frames) - 1))]
    frame = frames[0]
    metres = lengths(frame.depth, frame.depth_scale)
    measured = metres[metres > 0]
    near, distance = np.quantile(measured, (0.05, 0.5))
    pixels = frame.intrinsics.fx * model.radius / distance
    figures = (
        f"The model is {_millimetres(model)}, which is {2 * pixels:.0f} pixels across at the scene's median depth of "
        f"{distance:.3g} m; {measured.size / metres.size:.0%} of the image is measured."
    )
    guess, shown = _best_guess(model, frames, go_on)
    if guess and guess.log_odds > UNCERTAIN:
        sighting = Sighting(_image(shown, model), guess.pose)
        misfit = _misfit(model, [sighting]) if guess.figures.measured >= _WELL_MEASURED else None
        return f"{misfit or _turned_down(model, guess, shown)} {figures}"
    sureness, cause = _other_scale(model, frames, near, distance, go_on)
    if cause := _other_focal_length(model, frame, max(sureness, _CONVINCING), go_on) or cause:
        return f"{cause} {figures}"
    if guess and guess.log_odds > _WORTH_SHOWING:
        return f"{_turned_down(model, guess, shown)} {figures}"
    if pixels < _FEWEST_PIXELS or distance > _ORDINARY_DISTANCES[1]:
        cause = "it is too far for its size. If the figures are wrong, check the mesh's --units and --depth-scale"
    elif 2 * pixels > max(frame.depth.shape):
        cause = "the model is larger than the view. Check the mesh's --units and --depth-scale"
    else:
        return f"Nothing in view is like it, at any likely size or focal length. {_CLICK} {figures}"
    return f"Likeliest cause: {cause}. {figures}"


def _best_guess(model: TrackingModel, frames: Sequence[Frame], go_on: Callable[[], None]) -> tuple[Guess | None, Frame]:
    guesses = []
    for frame in frames:
        go_on()
        guesses.append(
            (best_guess(model, CameraView(frame.depth, frame.intrinsics, frame.depth_scale, frame.colour)), frame)
        )
    return max(guesses, key=lambda each: each[0].log_odds if each[0] else -math.inf)


def _turned_down(model: TrackingModel, guess: Guess, frame: Frame) -> str:
    column, row = frame.intrinsics.project(guess.pose[None, :3, 3])[0] - frame.margin
    place = f"the pixel {column:.0f},{row:.0f} of frame {frame.number}, {model.radius * guess.pose[2, 3]:.2f} m away"
    measured, hidden, seen_through, level = guess.figures
    doubts = (
        (measured < _WELL_MEASURED, f"the depth has holes over {1 - measured:.0%} of it"),
        (hidden > 0.25, f"{hidden:.0%} of it is behind other surfaces"),
        (seen_through > 0.03, f"the camera sees through {seen_through:.0%} of it, so it may be another part"),
        (level > 0.4, f"the depth shows no step along {level:.0%} of its outline"),
        (guess.lead < 2, "it fits about as well in another orientation"),
    )
    named = "; ".join(words for holds, words in doubts if holds)
    opening = f"The best candidate is at {place}, with a confidence of {chance(guess.log_odds):.2f}"
    return f"{opening}{f': {named}' if named else ''}. {_CLICK}"


def _other_focal_length(model: TrackingModel, frame: Frame, least: float, go_on: Callable[[], None]) -> str | None:
    """A wrong one makes the object too wide or too narrow for its relief, which no size of the mesh does."""
    camera, cause = frame.intrinsics, None
    for ratio in _FOCAL_RATIOS:
        go_on()
        other = replace(frame, intrinsics=replace(camera, fx=ratio * camera.fx, fy=ratio * camera.fy))
        sureness, size = best_sighting(model, _image(other, model))
        if sureness > least:
            least, focal = sureness, f"about {ratio * size.ratio * camera.fx:.0f} pixels, not {camera.fx:.0f}"
            cause = f"Likeliest cause: the camera matrix. With a focal length of {focal}, it scores {size.score:.2f}."
    return cause


def _other_scale(
    model: TrackingModel, frames: Sequence[Frame], near: float, distance: float, go_on: Callable[[], None]
) -> tuple[float, str | None]:
    """Search again with each other unit of depth, and each other size of the mesh, that the scene has room for.

    One image cannot tell the two mistakes apart, so the scene's distance decides which is tried first.
    """
    frame, (nearest, farthest) = frames[0], _LIKELY_DISTANCES
    units = [unit for unit in _DEPTH_UNITS if nearest < distance * unit / frame.depth_scale < farthest]
    by_unit = [(unit, 1.0) for unit in units if not np.isclose(unit, frame.depth_scale)]
    smallest, largest = _FEWEST_PIXELS * near / frame.intrinsics.fx, min(distance, 2.5)
    by_size = [(frame.depth_scale, ratio) for ratio in _MESH_RATIOS if smallest < ratio * model.radius < largest]
    surest, cause = _FAIR, None
    for unit, ratio in by_size + by_unit if _is_ordinary(distance) else by_unit + by_size:
        resized = model.resized(ratio)
        is_likely = _is_ordinary(distance * unit / frame.depth_scale) and not _is_ordinary(distance)
        if cause and not is_likely:
            continue
        for each in frames if is_likely else [frame]:
            go_on()
            sureness, size = best_sighting(resized, _image(replace(each, depth_scale=unit), resized))
            if sureness >= (surest if is_likely else _CONVINCING):
                nearest_unit = min(_DEPTH_UNITS, key=lambda each: abs(np.log(each * size.ratio / unit)))
                other_unit = None if frame.depth_scale in (unit, nearest_unit) else nearest_unit
                surest, cause = (
                    sureness,
                    _scale_in_words(model, other_unit, ratio * size.ratio * frame.depth_scale / unit, size.score),
                )
            if surest >= _CONVINCING:
                return surest, cause
    return surest, cause


def _is_ordinary(distance: float) -> bool:
    return _ORDINARY_DISTANCES[0] < distance < _ORDINARY_DISTANCES[1]


def _scale_in_words(model: TrackingModel, unit: float | None, ratio: float, score: float) -> str:
    """`ratio` is the object's size in the depth as it is read now, over the mesh's."""
    size = f"about {_millimetres(model, ratio)}, {ratio:.2g} times its mesh"
    if unit:
        return (
            f"Likeliest cause: the depth is in other units. With --depth-scale {unit:g} it fits, with a score of "
            f"{score:.2f}. If the depth is right, the object is {size}."
        )
    if abs(ratio - 1) < _SMALLEST_MISFIT:
        return f"It fits with a score of {score:.2f}, yet was not sure enough to be taken. Click on it (--init U,V)."
    return (
        f"Likeliest cause: the mesh has the wrong size. It fits, with a score of {score:.2f}, as {size}. Scale the "
        "mesh or train with other --units; if it is right, check --depth-scale."
    )


def _image(frame: Frame, model: TrackingModel) -> DepthImage:
    return depth_image(frame.depth, frame.depth_scale / model.radius, frame.intrinsics.pinhole)


def _millimetres(model: TrackingModel, ratio: float = 1.0) -> str:
    return " x ".join(f"{1000 * ratio * side:.0f}" for side in model.mesh.extent) + " mm"
