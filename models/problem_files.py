"""Registration, camera pose and denoising models as the content of a file. docs/formats.md describes the fields."""

from collections.abc import Mapping
from typing import Any, get_args

import numpy as np

from dotrack.core.arrays import Array
from dotrack.core.denoising.model import OFFSETS, RESOLUTION, DenoisingModel, Layout, Noise
from dotrack.core.pnp.model import UNKNOWNS, PnpModel
from dotrack.core.registration.model import RegistrationModel, Stage, Surface
from dotrack.core.sides import feature_length
from dotrack.models.fields import Content, checked, positive, whole_number

_MOST_STEPS = 10_000


def pack_registration(model: RegistrationModel) -> Content:
    routes = [
        [{"reach": s.reach, "rooted": s.rooted, "max_steps": s.max_steps} for s in route] for route in model.routes
    ]
    header = {"dimensions": model.dimensions, "centre": model.centre.tolist(), "scale": model.scale}
    arrays = {"surface/points": model.surface.points, "surface/nearest": model.surface.nearest}
    for route_index, route in enumerate(model.routes):
        for index, stage in enumerate(route):
            arrays |= {f"{route_index}/{index}/anchors": stage.anchors, f"{route_index}/{index}/maps": stage.maps}
    return header | {"spacing": model.surface.spacing, "routes": routes, "settings": model.settings}, arrays


def unpack_registration(name: str, header: Mapping[str, Any], arrays: Mapping[str, Array]) -> RegistrationModel:
    points, nearest = (
        checked(arrays, "surface/points", None, 6),
        np.ascontiguousarray(arrays["surface/nearest"], np.uint16),
    )
    if nearest.ndim != 3 or nearest.max() >= len(points) or not header["routes"] or not all(header["routes"]):
        raise ValueError("its table of nearest points or its routes are wrong")
    routes = tuple(
        tuple(_stage(f"{route_index}/{index}", fields, arrays) for index, fields in enumerate(route))
        for route_index, route in enumerate(header["routes"])
    )
    centre = np.asarray_chkfinite(header["centre"], np.float64).reshape(3)
    surface, dimensions = Surface(points, nearest, float(header["spacing"])), whole_number(header, "dimensions", 2, 3)
    return RegistrationModel(
        name, dimensions, centre, positive(header, "scale"), routes, surface, dict(header["settings"])
    )


def _stage(name: str, fields: Mapping[str, Any], arrays: Mapping[str, Array]) -> Stage:
    anchors = checked(arrays, f"{name}/anchors", None, 6)
    maps = checked(arrays, f"{name}/maps", None, 6, feature_length(len(anchors)))
    steps = whole_number(fields, "max_steps", len(maps), _MOST_STEPS)
    return Stage(anchors, positive(fields, "reach"), bool(fields["rooted"]), maps, steps)


def pack_pnp(model: PnpModel) -> Content:
    header = {"bins": model.bins, "max_steps": model.max_steps, "whitened": model.whitened, "settings": model.settings}
    return header, {"maps": model.maps.astype(np.float16), "spans": model.spans}


def unpack_pnp(name: str, header: Mapping[str, Any], arrays: Mapping[str, Array]) -> PnpModel:
    bins, steps = whole_number(header, "bins", 1, 100), whole_number(header, "max_steps", 1, _MOST_STEPS)
    maps = checked(arrays, "maps", None, UNKNOWNS, UNKNOWNS * bins**2)
    spans = checked(arrays, "spans", len(maps)).astype(np.float64)
    return PnpModel(maps, spans, bins, steps, bool(header["whitened"]), dict(header["settings"]))


def pack_denoising(model: DenoisingModel) -> Content:
    layout = model.layout._asdict()
    arrays = {"bin_of": layout.pop("bin_of"), "levels": model.levels, "maps": model.maps.astype(np.float16)}
    return {"noise": model.noise, "max_steps": model.max_steps, **layout, "settings": model.settings}, arrays


def unpack_denoising(name: str, header: Mapping[str, Any], arrays: Mapping[str, Array]) -> DenoisingModel:
    bin_of, bins = checked(arrays, "bin_of", 2 * RESOLUTION + 1).astype(np.int32), whole_number(header, "bins", 1, 1000)
    if header["noise"] not in get_args(Noise) or not 0 <= bin_of.min() <= bin_of.max() < bins:
        raise ValueError("its kind of noise or its bins are wrong")
    pairs, levels = whole_number(header, "pairs", 1, len(OFFSETS)), checked(arrays, "levels", None).astype(np.float64)
    layout = Layout(bin_of, bins, pairs, bool(header["contextual"]), bool(header["keeps_known"]))
    maps, steps = (
        checked(arrays, "maps", len(levels), None, 1, layout.feature_length),
        whole_number(header, "max_steps", 1, _MOST_STEPS),
    )
    return DenoisingModel(header["noise"], layout, levels, maps, steps, dict(header["settings"]))
