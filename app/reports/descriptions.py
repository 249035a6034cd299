"""What a file or folder holds, as `dotrack info` tells it."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dotrack.app.reports.colour_report import describe_colours
from dotrack.app.reports.model_report import describe_symmetry
from dotrack.app.runs.sources import SourceOptions
from dotrack.core.denoising.model import DenoisingModel
from dotrack.core.errors import InputError
from dotrack.core.registration.model import RegistrationModel
from dotrack.core.tracking.model import TrackingModel
from dotrack.models.library import SUFFIX, load_model, named_models
from dotrack.models.model_file import KINDS
from dotrack.models.shapes import SHAPE_SUFFIXES, Shape, read_shape, warn_of_ambiguous_units
from dotrack.recordings.capture import Capture, checked_lens, develop, valid_depths
from dotrack.recordings.formats import VIDEO_SUFFIXES, is_recording
from dotrack.recordings.recording import DamagedFrameError, Recording

Facts = dict[str, Any]
_FIRST_FRAMES = 10


def describe(name: str, units: str | None, options: SourceOptions) -> Facts:
    path = Path(name)
    if not is_recording(path):
        if path.suffix.lower() in SHAPE_SUFFIXES:
            return {"path": name, **_shape_facts(read_shape(path, units))}
        if path.suffix.lower() == SUFFIX or (not path.exists() and name in named_models()):
            return {"path": name, **_model_facts(name)}
        if path.is_file() and path.suffix.lower() not in VIDEO_SUFFIXES:
            raise InputError(f"{path}: not a recording, a model, or a shape ({' '.join(SHAPE_SUFFIXES)})")
    with options.open_recording(name) as recording:
        return {"path": name, **_recording_facts(recording)}


def _shape_facts(shape: Shape) -> Facts:
    warn_of_ambiguous_units(shape)
    return {
        "kind": "mesh" if len(shape.triangles) else "point cloud",
        "triangles": len(shape.triangles),
        "points": len(shape.points),
        "extent": shape.extent.tolist(),
        "area": shape.area(),
        "units": shape.units,
        "units_from": shape.units_from,
        "size_mm": (1000 * shape.metres_per_unit * shape.extent).tolist(),
        "other_units": [other.units for other in shape.other_readings()],
    }


def _model_facts(name: str) -> Facts:
    model = load_model(name)
    facts: Facts = {"kind": f"{KINDS[type(model)].name} model"}
    if isinstance(model, TrackingModel):
        facts |= {"size_mm": (1000 * model.mesh.extent).tolist(), "symmetry": describe_symmetry(model.parts.symmetry)}
        facts |= {"colours": describe_colours(model), "self_test_success": model.self_test.success}
    if isinstance(model, RegistrationModel):
        facts["extent"] = np.ptp(model.points, axis=0).tolist()
    if isinstance(model, DenoisingModel):
        facts["noise"] = model.noise
    return facts


def _recording_facts(recording: Recording) -> Facts:
    """What would stop tracking is listed under `problems`, and does not stop this."""
    problems: list[str] = []
    number, first = _first_capture(recording, problems)
    for check in (checked_lens, recording.check_plausible):
        try:
            check(first)
        except InputError as error:
            problems.append(str(error))
    try:
        duration = recording.capture(recording.numbers[-1], with_colour=False).time - first.time
    except DamagedFrameError as error:
        problems.append(str(error))
        duration = None
    metres, lens = valid_depths(first), first.lens
    with suppress(InputError):
        lens = checked_lens(first)
        if first.along_ray:
            metres = valid_depths(replace(first, depth=develop(first, 0).depth))
    has_colour = first.colour is not None
    with suppress(InputError):
        has_colour = recording.read(number).colour is not None
    return {
        "kind": "recording",
        "format": recording.format,
        "frames": len(recording.numbers),
        "first_frame": recording.numbers[0],
        "seconds": duration,
        "width": first.depth.shape[1],
        "height": first.depth.shape[0],
        "intrinsics": list(lens.intrinsics.pinhole) if lens else None,
        "distortion": list(lens.distortion) if lens and lens.bends else None,
        "depth_scale": first.depth_scale,
        "median_depth_m": float(np.median(metres)) if metres.size else None,
        "colour": has_colour,
        "reference_poses": recording.has_reference,
        "problems": problems,
    }


def _first_capture(recording: Recording, problems: list[str]) -> tuple[int, Capture]:
    for number in recording.numbers[:_FIRST_FRAMES]:
        try:
            return number, recording.capture(number)
        except DamagedFrameError as error:
            problems.append(str(error))
    raise InputError(problems[0])
