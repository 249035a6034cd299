"""Loading a file with trimesh, and serving it the materials, textures and buffers that the file names."""

import io
import logging
import re
from pathlib import Path
from typing import Any

import numpy as np
import trimesh
from PIL import Image

from dotrack.core.arrays import Floats
from dotrack.core.errors import InputError, warnings_ignored
from dotrack.core.limits import MAX_IMAGE_BYTES, MAX_PIXELS, MAX_SHAPE_BYTES, check_file_size, check_pixels
from dotrack.models.linked_files import find_linked
from dotrack.models.shape_files.gltf import plain_gltf
from dotrack.models.text import as_utf8, decode

_TEXTURE_OPTIONS = re.compile(r"^(?:-\w+(?:\s+(?:[-+\d.]+|on|off|[rgbmlz]|sRGB|[Ll]inear))+\s+)*")
"""An .mtl file has them in front of a texture's name, and trimesh leaves them there."""


class Parts(trimesh.resolvers.FilePathResolver):
    """Of one shape file. trimesh passes over a texture that it cannot have, so the reasons are kept in `faults`."""

    def __init__(self, path: Path) -> None:
        super().__init__(str(path))
        self._path, self._folders = path, [path.parent]
        self._made: dict[str, bytes] = {}
        self.faults: list[str] = []
        self.pictures: list[str] = []

    def placed(self, with_colours: bool) -> list[tuple[Floats, Any]]:
        """Every placed copy of each mesh or cloud, after its (4, 4) pose."""
        kind, content = self._path.suffix[1:].lower(), self._path.read_bytes()
        if kind in ("gltf", "glb"):
            kind, (content, self._made) = "gltf", plain_gltf(content, self._buffer, with_colours)
        elif kind in ("obj", "ply"):
            content = _plain_obj(content) if kind == "obj" else _plain_ply(content)
        logging.getLogger("trimesh").setLevel(logging.CRITICAL)
        with np.errstate(all="ignore"), warnings_ignored():
            options: dict[str, Any] = {"process": False, "skip_materials": not with_colours}
            scene: Any = trimesh.load_scene(io.BytesIO(content), kind, self, **options)
            return [(pose, scene.geometry[name]) for pose, name in map(scene.graph.get, scene.graph.nodes_geometry)]

    def get(self, name: str) -> Any:
        """trimesh asks by this."""
        if name in self._made and name.endswith(".bin"):
            return self._made[name]
        try:
            if name.lower().strip("\"' ").endswith(".mtl"):
                return self._materials(name)
            if _is_moved(name):
                raise InputError("its options -o and -s are not applied")
            picture = self._made.get(name) or self._read(_TEXTURE_OPTIONS.sub("", name), MAX_IMAGE_BYTES, "an image")
            _check_picture(picture)
            self.pictures.append(name)
        except (InputError, OSError) as error:
            self.faults.append(f"{name}: {error}")
            raise
        return picture

    def _materials(self, names: str) -> str:
        """An OBJ file may name several, and a name may hold spaces."""
        texts = []
        for name in re.split(r"(?i)(?<=\.mtl)\s+", names):
            texts.append(decode(self._read(name, MAX_IMAGE_BYTES, "a list of materials")))
            self._folders.insert(0, (find_linked(name, self._folders) or self._path).parent)
        # trimesh gives up on some forms of the lines that are not needed.
        return "\n".join(re.findall(r"(?i)(?<![^\r\n])[ \t]*(?:newmtl|map_Kd)[ \t][^\r\n]*", "\n".join(texts)))

    def _buffer(self, name: str) -> bytes:
        try:
            return self._read(name, MAX_SHAPE_BYTES, "a shape")
        except FileNotFoundError:
            raise InputError(f"it needs the file {name} beside it") from None

    def _read(self, name: str, limit: int, kind: str) -> bytes:
        if not (place := find_linked(name, self._folders)):
            raise FileNotFoundError("it is missing")
        check_file_size(place.stat().st_size, limit, kind)
        return place.read_bytes()


def _plain_obj(content: bytes) -> bytes:
    """trimesh follows the first `mtllib` alone, even in a comment."""
    text = decode(content)
    names = " ".join(re.findall(r"(?m)^[ \t]*mtllib[ \t]+([^\r\n]*\S)", text))
    return ((f"mtllib {names}\n" if names else "") + text.replace("mtllib", "# ")).encode()


def _plain_ply(content: bytes) -> bytes:
    header, mark, body = as_utf8(content).partition(b"end_header")
    if header.lower().count(b"comment texturefile") > 1:
        raise InputError("it has several textures, and only one can be read")
    return re.sub(rb"(property \w+ )diffuse_", rb"\1", header) + mark + body


def _is_moved(name: str) -> bool:
    options = re.findall(r"-([os])((?:\s+[-+]?[\d.]+(?=\s))+)", _TEXTURE_OPTIONS.findall(name)[0])
    return any(float(each) != (option == "s") for option, numbers in options for each in numbers.split()[:2])


def _check_picture(content: bytes) -> None:
    """By its header, before anything decodes it."""
    try:
        check_pixels(*Image.open(io.BytesIO(content)).size)
    except Image.DecompressionBombError as error:
        raise InputError(f"the image is over the limit of {MAX_PIXELS // 10**6} megapixels") from error
    except OSError as error:
        raise InputError("it is damaged, or no picture") from error
