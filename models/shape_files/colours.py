"""A shape's own colours: those of its vertices, or its textures. trimesh reads them.

A material's one flat colour is passed over, as it is most often a CAD program's and not the object's.
"""

import codecs
import logging
import mmap
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import Any
from urllib.parse import unquote

import numpy as np

from dotrack.core.arrays import Floats
from dotrack.core.errors import warnings_ignored
from dotrack.core.geometry.poses import transform_points
from dotrack.core.tracking.colour.appearance import ColouredPoints

_SAMPLES = 60_000
_PICTURE = rb"[^\"<>\r\n]+?\.(?:png|jpe?g|bmp|tga|tiff?|webp)"
_SIGNS_OF_COLOUR = {
    ".ply": rb"(?i)property \w+ (?:diffuse_)?red|comment TextureFile",
    ".obj": rb"\nvt[ \t]|\nv(?:[ \t]+[-+.\de]+){6}",
    ".dae": rb"<init_from>|\"COLOR\"",
    **dict.fromkeys((".gltf", ".glb"), rb"baseColorTexture|diffuseTexture|COLOR_0"),
}
_NAMED_FILES = {
    ".ply": rb"(?i)comment TextureFile +(%b)" % _PICTURE,
    ".obj": rb"(?m)^mtllib[ \t]+([^\r\n]+)",
    ".mtl": rb"(?im)^[ \t]*map_Kd +(?:-\w+(?: +(?:[-\d.]+|on|off))+ +)*([^\r\n]+)",
    ".dae": rb"(?i)<init_from>\s*(?:<ref>)?(?:file://)?(%b)" % _PICTURE,
    **dict.fromkeys((".gltf", ".glb"), rb"(?i)\"uri\"\s*:\s*\"(?!data:)(%b)\"" % _PICTURE),
}
_HEAD_BYTES = 2_000_000
_UTF_16 = codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE
_log = logging.getLogger(__name__)


def read_colours(path: Path) -> ColouredPoints | None:
    """Points on its surface, in the file's units. None if it has no colours, or they cannot be read."""
    if not _has_signs_of_colour(path):
        return None
    named = _named_files(path)
    if missing := [name for name, place in named.items() if place is None]:
        _warn(path, f"are in {', '.join(missing)}, which is missing")
    try:
        parts = _coloured_parts(path, named)
    except Exception as error:  # trimesh raises every kind
        _warn(path, f"cannot be read ({error})")
        return None
    if not parts:
        if not missing and (pictures := [name for name in named if not name.lower().endswith(".mtl")]):
            _warn(path, f"cannot be read from {', '.join(pictures)}")
        return None
    points, colours = (np.concatenate(column) for column in zip(*parts, strict=True))
    measured = np.isfinite(points).all(axis=1)
    return ColouredPoints(points[measured], colours[measured]) if np.ptp(colours, axis=0).max() > 1 else None


@contextmanager
def _content(path: Path) -> Iterator[bytes | mmap.mmap]:
    """The file may be huge."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        if head.startswith(_UTF_16):
            yield head.decode("utf-16", "replace").encode()
        elif len(head) < _HEAD_BYTES or path.suffix.lower() == ".ply":
            yield head
        else:
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
                yield content


def _has_signs_of_colour(path: Path) -> bool:
    with _content(path) as content:
        return (signs := _SIGNS_OF_COLOUR.get(path.suffix.lower())) is not None and bool(re.search(signs, content))


def _warn(path: Path, what: str) -> None:
    _log.warning("%s: its colours %s. They are learned in tracking.", path, what)


def _named_files(path: Path) -> dict[str, Path | None]:
    """Its materials and textures, and where each is. One that has another machine's path is looked for beside it."""
    with _content(path) as content:
        names = [
            found.decode(errors="replace").strip() for found in re.findall(_NAMED_FILES[path.suffix.lower()], content)
        ]
    named: dict[str, Path | None] = {}
    for name in names:
        places = path.parent / unquote(name), path.parent / PureWindowsPath(unquote(name)).name
        named[name] = place = next(filter(os.path.isfile, places), None)
        if place and place.suffix.lower() == ".mtl" and path.suffix.lower() == ".obj":
            named |= _named_files(place)
    return named


def _coloured_parts(path: Path, named: dict[str, Path | None]) -> list[tuple[Floats, Floats]]:
    import trimesh

    class Resolver(trimesh.resolvers.FilePathResolver):
        def get(self, name: str) -> bytes:
            """trimesh leaves a texture's options in front of its name."""
            place = next((place for each, place in named.items() if name.strip().endswith(each)), None)
            return place.read_bytes() if place else bytes(super().get(name))

    logging.getLogger("trimesh").setLevel(logging.CRITICAL)
    with np.errstate(all="ignore"), warnings_ignored():
        scene: Any = trimesh.load_scene(path, path.suffix[1:].lower(), Resolver(str(path)), process=False)
        placed = [(pose, scene.geometry[name]) for pose, name in map(scene.graph.get, scene.graph.nodes_geometry)]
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
    material = getattr(visual, "material", None)
    picture = getattr(material, "baseColorTexture", None) or getattr(material, "image", None)
    if (
        picture and min(picture.size) > 2 and visual.uv is not None
    ):  # trimesh makes a tiny one up for one that is missing
        pixels, (across, up) = np.asarray(picture.convert("RGB")), (blended(visual.uv) % 1).T
        rows, columns = ((1 - up) * (len(pixels) - 1)).round(), (across * (pixels.shape[1] - 1)).round()
        return blended(part.vertices), pixels[rows.astype(int), columns.astype(int)].astype(float)
    if (colours := getattr(visual, "vertex_attributes", {}).get("color")) is not None:  # glTF's, beside a material
        return blended(part.vertices), blended(trimesh.visual.color.to_rgba(colours)[:, :3])
    return None
