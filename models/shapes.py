"""Reading meshes and point clouds, and settling their units."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from dotrack.core.arrays import Array, Floats
from dotrack.core.errors import InputError, about_file
from dotrack.core.geometry.mesh import Mesh
from dotrack.core.geometry.point_sets import are_measured
from dotrack.core.limits import MAX_SHAPE_BYTES, check_element_count, check_file_size
from dotrack.models.shape_files.cad import read_iges, read_step
from dotrack.models.shape_files.clouds import read_pcd, read_point_table
from dotrack.models.shape_files.geometry import Geometry
from dotrack.models.shape_files.ply import read_ply
from dotrack.models.shape_files.scenes import read_scene
from dotrack.models.shape_files.stl import read_stl
from dotrack.models.shape_files.text_meshes import read_obj, read_off

METRES_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}
_PARSERS: dict[str, Callable[[Path], Geometry]] = {
    ".stl": read_stl,
    ".obj": read_obj,
    ".ply": read_ply,
    ".off": read_off,
    **dict.fromkeys((".glb", ".gltf", ".dae", ".3mf"), read_scene),
    **dict.fromkeys((".step", ".stp"), read_step),
    **dict.fromkeys((".iges", ".igs"), read_iges),
    ".pcd": read_pcd,
    **dict.fromkeys((".xyz", ".xyzn", ".xyzrgb", ".pts", ".asc", ".csv", ".tsv", ".txt"), read_point_table),
}
SHAPE_SUFFIXES = tuple(_PARSERS)
UNIT_NAMES = {"m": "metres", "cm": "centimetres", "mm": "millimetres", "in": "inches"}
_ALSO_LIKELY = {"mm": (10, 20), "in": (1, 20), "m": (2, 3)}
"""The longest sides at which these units are about as likely as the guessed ones."""
_ORIGINS = {"given": "as given", "declared": "as it declares", "guessed": "guessed from its size; --units overrules"}


@dataclass(frozen=True, eq=False)
class Shape:
    """In the file's own units, with its origin and axes."""

    path: Path
    points: Floats
    """(N, 3), or (N, 2) for a plane set."""
    triangles: Array
    """(T, 3) rows of `points`. A point cloud has none."""
    metres_per_unit: float
    units_from: Literal["given", "declared", "guessed"]

    @property
    def units(self) -> str:
        names = (name for name, metres in METRES_PER_UNIT.items() if math.isclose(metres, self.metres_per_unit))
        return next(names, f"{self.metres_per_unit:g} m")

    @property
    def units_in_words(self) -> str:
        return UNIT_NAMES.get(self.units, f"units of {self.units}")

    @property
    def extent(self) -> Floats:
        return np.asarray(np.ptp(self.points, axis=0))

    def area(self) -> float:
        return Mesh(self.points, self.triangles).area() if len(self.triangles) else 0.0

    def surface(self) -> Mesh:
        """In metres. A point cloud gets a skin."""
        with about_file(self.path):
            if self.points.shape[1] == 2:
                raise InputError("the points are flat, with only x and y")
            points = self.points * self.metres_per_unit
            if len(self.triangles):
                return Mesh(points, self.triangles)
            from dotrack.core.geometry.scans import surface_of  # slow to import

            return surface_of(points)

    def in_units(self, units: str | None) -> "Shape":
        """None leaves them as they are."""
        return replace(self, metres_per_unit=METRES_PER_UNIT[units], units_from="given") if units else self

    def size_in_words(self) -> str:
        return " x ".join(f"{1000 * self.metres_per_unit * side:.1f}" for side in self.extent) + " mm"

    def other_readings(self) -> list["Shape"]:
        """The shape in the other units that it may well be in, where its own were only guessed."""
        length = float(self.extent.max())
        others = (units for units, (shortest, longest) in _ALSO_LIKELY.items() if shortest <= length < longest)
        is_guess = self.units_from == "guessed" and self.points.shape[1] == 3
        return [self.in_units(units) for units in others if is_guess and units != self.units]

    def doubt(self) -> str | None:
        """Why its size must be checked, with each size that it may have."""
        if not (readings := self.other_readings()):
            return None
        own, *others = (f"{each.size_in_words()} ({each.units_in_words})" for each in (self, *readings))
        return f"its units are ambiguous: it is taken as {own}, but may be {' or '.join(others)}"

    def count_in_words(self) -> str:
        return f"{len(self.triangles):,} triangles" if len(self.triangles) else f"{len(self.points):,} points"

    def describe(self) -> str:
        units = f"file units: {self.units}, {_ORIGINS[self.units_from]}"
        return f"{self.path.name}: {self.size_in_words()}, {self.count_in_words()} ({units})"


def read_shape(path: Path, units: str | None = None) -> Shape:
    """`units` overrule those that the file declares. Where it declares none, they are guessed."""
    if units is not None and units not in METRES_PER_UNIT:
        raise InputError(f"the units must be one of {', '.join(METRES_PER_UNIT)}, not {units!r}")
    with about_file(path), np.errstate(all="ignore"):  # damaged bytes overflow, or are signalling NaNs
        geometry = _parse(path)
        points, triangles = _tidied(geometry)
    metres = geometry.metres_per_unit or METRES_PER_UNIT[guess_units(float(np.ptp(points, axis=0).max()))]
    return Shape(path, points, triangles, metres, "declared" if geometry.metres_per_unit else "guessed").in_units(units)


def warn_of_ambiguous_units(shape: Shape) -> None:
    if doubt := shape.doubt():
        logging.getLogger(__name__).warning("%s: %s. Choose with --units.", shape.path, doubt)


def guess_units(length: float) -> str:
    """The units that make an object of this length one that a depth camera could track: 2 cm to 2 m."""
    return "m" if length <= 2 else "cm" if length < 20 else "mm"


def _parse(path: Path) -> Geometry:
    size = path.stat().st_size
    if path.suffix.lower() not in _PARSERS:
        raise InputError(f"not a mesh or point cloud format that dotrack reads ({' '.join(_PARSERS)})")
    check_file_size(size, MAX_SHAPE_BYTES, "a shape")
    if size < 100 and not path.read_bytes().strip():
        raise InputError("the file is empty")
    geometry = _PARSERS[path.suffix.lower()](path)
    check_element_count(max(len(geometry.points), len(geometry.triangles)))
    return geometry


def _tidied(geometry: Geometry) -> tuple[Floats, Array]:
    if len(geometry.triangles):
        mesh = Mesh(geometry.points, geometry.triangles)
        return mesh.vertices, mesh.triangles
    points = geometry.points[are_measured(geometry.points)]
    if not len(geometry.points):
        raise InputError("it has no points: it may be truncated")
    if not len(points):
        raise InputError("all of its points are NaN or at the origin")
    return points, geometry.triangles
