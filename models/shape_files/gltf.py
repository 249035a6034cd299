"""Rewriting a glTF file into the plain kind that trimesh reads rightly.

trimesh takes every number as it is stored. The format also has integers that stand for fractions (section 3.11, and
KHR_mesh_quantization), several sets of texture coordinates, KHR_texture_transform, and linear vertex colours (3.9.2).
"""

import base64
import json
import struct
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dotrack.core.arrays import Array
from dotrack.core.errors import InputError
from dotrack.core.limits import check_element_count
from dotrack.models.text import decode

_TYPES = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4}
_GLB_HEADER = struct.Struct("<4s8xI4x")
_REPEAT, _CLAMP, _MIRROR = 10497, 33071, 33648
_STYLE = "dotrack style "
Fields = dict[str, Any]


class Style(NamedTuple):
    """What trimesh does not keep of a material. It travels as the material's name."""

    wraps: tuple[int, int] = (_REPEAT, _REPEAT)
    tint: tuple[float, ...] = (1.0, 1.0, 1.0)
    """Factors on sRGB."""

    @classmethod
    def named(cls, name: str | None) -> "Style":
        return cls(*json.loads(name.removeprefix(_STYLE))) if name and name.startswith(_STYLE) else cls()

    def wrapped(self, coordinates: Array) -> Array:
        """(N, 2), from 0 to 1."""
        ways = {_CLAMP: coordinates.clip(0, 1), _MIRROR: 1 - np.abs(coordinates % 2 - 1)}
        return np.column_stack([ways.get(wrap, coordinates % 1)[:, axis] for axis, wrap in enumerate(self.wraps)])


def plain_gltf(content: bytes, read: Callable[[str], bytes], with_colours: bool) -> tuple[bytes, dict[str, bytes]]:
    """From a .gltf or .glb file to a .gltf file, and by name the buffers and pictures that it refers to.

    `read` gives a buffer that lies beside it.
    """
    old = _Source(content, read)
    new = _Plain(old)
    for primitive in (each for mesh in old.tree.get("meshes", []) for each in mesh["primitives"]):
        attributes, material = primitive["attributes"], primitive.pop("material", None)
        kept = {"POSITION": new.accessor(old.values(attributes["POSITION"]).astype("<f4"))}
        if "indices" in primitive:
            primitive["indices"] = new.accessor(old.values(primitive["indices"]).astype("<u4"))
        texture = old.base_texture(material) if with_colours else {}
        transform = texture.get("extensions", {}).get("KHR_texture_transform", {})
        coordinates = attributes.get(f"TEXCOORD_{transform.get('texCoord', texture.get('texCoord', 0))}")
        if texture and coordinates is not None:
            kept["TEXCOORD_0"] = new.accessor(_transformed(old.values(coordinates), transform))
            primitive["material"] = new.material(material, texture["index"])
        elif with_colours and "COLOR_0" in attributes:
            kept["COLOR_0"] = new.accessor(_srgb(old.values(attributes["COLOR_0"])))
        primitive["attributes"] = kept
    shapes = {
        key: old.tree[key] for key in ("asset", "scene", "scenes", "nodes", "meshes", "cameras") if key in old.tree
    }
    return json.dumps(shapes | new.tree).encode(), new.files


class _Source:
    def __init__(self, content: bytes, read: Callable[[str], bytes]) -> None:
        binary = b""
        if content.startswith(b"glTF"):
            end = _GLB_HEADER.size + _GLB_HEADER.unpack_from(content)[1]
            content, binary = content[_GLB_HEADER.size : end], content[end + 8 :]
        self.tree: Fields = json.loads(decode(content))
        for packing in ("draco", "meshopt"):
            if any(packing in name for name in self.tree.get("extensionsRequired", ())):
                raise InputError(f"its meshes are compressed with {packing}; export it again without that")
        uris = [buffer.get("uri") for buffer in self.tree.get("buffers", [])]
        self._buffers = [_embedded(uri) or read(uri) if uri else binary for uri in uris]

    def view(self, index: int) -> memoryview:
        view = self.tree["bufferViews"][index]
        return memoryview(self._buffers[view["buffer"]])[view.get("byteOffset", 0) :][: view["byteLength"]]

    def values(self, index: int) -> Array:
        """(N, width): what an accessor's numbers stand for."""
        accessor = self.tree["accessors"][index]
        check_element_count(accessor["count"] // 3)  # a triangle has three indices
        kind, width = np.dtype(_TYPES[accessor["componentType"]]), _WIDTHS[accessor["type"]]
        values = self._rows(accessor, accessor["count"], width, kind)
        if sparse := accessor.get("sparse"):
            rows = self._rows(sparse["indices"], sparse["count"], 1, _TYPES[sparse["indices"]["componentType"]])
            values[rows[:, 0]] = self._rows(sparse["values"], sparse["count"], width, kind)
        is_fraction = accessor.get("normalized") and kind.kind != "f"
        return np.maximum(values / np.iinfo(kind).max, -1) if is_fraction else values

    def base_texture(self, material: int | None) -> Fields:
        fields = {} if material is None else self.tree["materials"][material]
        older = fields.get("extensions", {}).get("KHR_materials_pbrSpecularGlossiness", {})
        return dict(fields.get("pbrMetallicRoughness", {}).get("baseColorTexture") or older.get("diffuseTexture", {}))

    def style(self, material: int, texture: Fields) -> Style:
        sampler = self.tree["samplers"][texture["sampler"]] if "sampler" in texture else {}
        factor = self.tree["materials"][material].get("pbrMetallicRoughness", {}).get("baseColorFactor", (1, 1, 1))
        tint = _srgb(np.array([factor], float))[0].clip(1)
        tint = tint / tint.max()  # its hue alone: some exporters put a dark grey there by default
        return Style((sampler.get("wrapS", _REPEAT), sampler.get("wrapT", _REPEAT)), tuple(tint.tolist()))

    def _rows(self, place: Fields, count: int, width: int, kind: Any) -> Array:
        if "bufferView" not in place:
            return np.zeros((count, width), kind)
        size, view = np.dtype(kind).itemsize, place["bufferView"]
        strides = self.tree["bufferViews"][view].get("byteStride", width * size), size
        return np.array(np.ndarray((count, width), kind, self.view(view), place.get("byteOffset", 0), strides))


class _Plain:
    """Each accessor has a buffer of its own, and each material is one picture."""

    def __init__(self, old: _Source) -> None:
        self._old, self._materials = old, dict[int, int]()
        self.files: dict[str, bytes] = {}
        self.tree: Fields = {
            key: [] for key in ("buffers", "bufferViews", "accessors", "images", "textures", "materials")
        }

    def accessor(self, values: Array) -> int:
        index = len(self.tree["accessors"])
        self.files[f"{index}.bin"] = values.tobytes()
        self.tree["buffers"].append({"uri": f"{index}.bin", "byteLength": values.nbytes})
        self.tree["bufferViews"].append({"buffer": index, "byteLength": values.nbytes})
        code = next(code for code, kind in _TYPES.items() if values.dtype == kind)
        shape = next(name for name, width in _WIDTHS.items() if width == values.shape[1])
        self.tree["accessors"].append({"bufferView": index, "count": len(values), "componentType": code, "type": shape})
        return index

    def material(self, material: int, texture: int) -> int:
        if material not in self._materials:
            index = self._materials[material] = len(self._materials)
            fields = self._old.tree["textures"][texture]
            source = next(
                each["source"] for each in (fields, *fields.get("extensions", {}).values()) if "source" in each
            )
            image = self._old.tree["images"][source]
            name = image.get("uri", "")
            if content := _embedded(name) if name else bytes(self._old.view(image["bufferView"])):
                name = f"its picture {source}"
                self.files[name] = content
            self.tree["images"].append({"uri": name})
            self.tree["textures"].append({"source": index})
            name, textured = _STYLE + json.dumps(self._old.style(material, fields)), {"index": index}
            self.tree["materials"].append({"name": name, "pbrMetallicRoughness": {"baseColorTexture": textured}})
        return self._materials[material]


def _embedded(uri: str) -> bytes:
    return base64.b64decode(uri.partition(",")[2]) if uri.startswith("data:") else b""


def _transformed(coordinates: Array, transform: Fields) -> Array:
    """(N, 2): scaled, turned and then shifted. The turn is counter-clockwise, and v points down."""
    cosine, sine = np.cos(transform.get("rotation", 0)), np.sin(transform.get("rotation", 0))
    turned = (coordinates * np.array(transform.get("scale", (1.0, 1.0)))) @ [[cosine, -sine], [sine, cosine]]
    return np.asarray(turned + transform.get("offset", (0, 0)), "<f4")


def _srgb(linear: Array) -> Array:
    """(N, 3 or 4) from 0 to 1 -> (N, 3) bytes."""
    rgb = linear[:, :3].clip(0, 1)
    return np.asarray(np.round(255 * np.where(rgb < 0.0031308, 12.92 * rgb, 1.055 * rgb ** (1 / 2.4) - 0.055)), "u1")
