"""A shape's own colours: those of its vertices, or its textures. trimesh reads them.

A material's one flat colour is passed over, as it is most often a CAD program's and not the object's.
"""

import logging
import re
from pathlib import Path
from typing import Any

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.errors import listed, warnings_ignored
from dotrack.core.geometry.poses import transform_points
from dotrack.core.tracking.appearance import ColouredPoints
from dotrack.models.shape_files.gltf import Style
from dotrack.models.text import as_utf8

_SAMPLES = 60_000
_SIGNS_OF_COLOUR = {
    ".ply": rb"(?i)property \w+ (?:diffuse_)?red|comment TextureFile",
    ".obj": rb"\nvt[ \t]|\nv(?:[ \t]+[-+.\de]+){6}",
    ".dae": rb"<init_from>|\"COLOR\"",
    **dict.fromkeys((".gltf", ".glb"), rb"baseColorTexture|diffuseTexture|COLOR_0"),
}
_PLY_HEAD_BYTES = 200_000
_log = logging.getLogger(__name__)


def read_colours(path: Path) -> ColouredPoints | None:
    """Points on its surface, in the file's units. None if it has no colours, or they cannot be read."""
    if not _has_signs_of_colour(path):
        return None
    from dotrack.models.shape_files.loading import Parts  # trimesh is slow to import

    parts, sampled = Parts(path), []
    try:
        sampled = _sampled(parts.placed(with_colours=True))
    except Exception as error:  # trimesh raises every kind
        parts.faults.append(str(error))
    if parts.pictures and not (sampled or parts.faults):
        parts.faults.append(f"{parts.pictures[0]} is on no faces that all have a material and texture coordinates")
    if parts.faults:
        causes = listed(list(dict.fromkeys(parts.faults)), 3)
        _log.warning("%s: its colours cannot be read (%s). They are learned in tracking.", path, causes)
    if not sampled:
        return None
    points, colours = (np.concatenate(column) for column in zip(*sampled, strict=True))
    measured = np.isfinite(points).all(axis=1)
    return ColouredPoints(points[measured], colours[measured]) if np.ptp(colours, axis=0).max() > 1 else None


def _has_signs_of_colour(path: Path) -> bool:
    if not (signs := _SIGNS_OF_COLOUR.get(path.suffix.lower())):
        return False
    with path.open("rb") as file:
        return bool(re.search(signs, as_utf8(file.read(_PLY_HEAD_BYTES if path.suffix.lower() == ".ply" else -1))))


def _sampled(placed: list[tuple[Floats, Any]]) -> list[tuple[Floats, Floats]]:
    with np.errstate(all="ignore"), warnings_ignored():
        areas = [getattr(part, "area", 0.0) * abs(np.linalg.det(pose)) ** (2 / 3) for pose, part in placed]
        sampled = [
            (pose, _sample(part, 1 + int(_SAMPLES * area / (sum(areas) or 1))))
            for (pose, part), area in zip(placed, areas, strict=True)
        ]
    return [(transform_points(pose, each[0]), each[1]) for pose, each in sampled if each]


def _sample(part: Any, count: int) -> tuple[Floats, Floats] | None:
    """(N, 3) points and their RGB."""
    import trimesh

    if isinstance(part, trimesh.PointCloud) and len(part.colors) == len(part.vertices):
        return np.asarray(part.vertices), np.asarray(part.colors[:, :3], float)
    if not (isinstance(part, trimesh.Trimesh) and part.area > 0):
        return None
    rng = np.random.default_rng(0)
    faces, shares = rng.choice(len(part.faces), count, p=part.area_faces / part.area), rng.dirichlet((1, 1, 1), count)

    def blended(by_vertex: Floats) -> Floats:
        return np.asarray(np.einsum("nc,nck->nk", shares, np.asarray(by_vertex, float)[part.faces[faces]]))

    visual: Any = part.visual
    if visual.kind == "vertex":
        return blended(part.vertices), blended(visual.vertex_colors[:, :3])
    if visual.kind == "face":
        return blended(part.vertices), np.asarray(visual.face_colors[faces, :3], float)
    material: Any = getattr(visual, "material", None)
    picture = getattr(material, "baseColorTexture", None) or getattr(material, "image", None)
    if not picture or picture.size == (2, 2) or visual.uv is None:  # trimesh makes up such a one where it has none
        return None
    style = Style.named(material.name)
    pixels, (across, up) = np.asarray(picture.convert("RGB")), style.wrapped(blended(visual.uv)).T
    rows, columns = ((1 - up) * (len(pixels) - 1)).round(), (across * (pixels.shape[1] - 1)).round()
    return blended(part.vertices), pixels[rows.astype(int), columns.astype(int)] * np.array(style.tint)
