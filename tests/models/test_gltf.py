"""glTF as its specification has it: a 10 cm square whose picture is red on the left and blue on the right."""

import base64
import io
import json

import numpy as np
import pytest
from PIL import Image

from dotrack.models.shape_files.colours import read_colours
from dotrack.models.shapes import read_shape

CORNERS = np.array([[0, 0], [1, 0], [1, 1], [0, 0], [1, 1], [0, 1]], np.float32)
POINTS, UV = np.pad(CORNERS / 10, ((0, 0), (0, 1))), CORNERS * np.float32(0.98) + np.float32(0.01)
CODES = {"uint8": 5121, "int16": 5122, "uint16": 5123, "float32": 5126}


def embedded(content):
    return f"data:application/octet-stream;base64,{base64.b64encode(content).decode()}"


def write_square(path, texture=None, node=(), **attributes):
    """Its attributes are interleaved in one buffer, as exporters that quantise write them."""
    attributes = {"POSITION": POINTS, **attributes}
    columns = [each.view("u1") for each in attributes.values()]
    columns = [np.pad(each, ((0, 0), (0, -each.shape[1] % 4))) for each in columns]
    rows, starts = np.hstack(columns), np.cumsum([0] + [each.shape[1] for each in columns]).tolist()
    primitive = {"attributes": {name: index for index, name in enumerate(attributes)}}
    tree = {"asset": {"version": "2.0"}, "scenes": [{"nodes": [0]}], "nodes": [{"mesh": 0, **dict(node)}]}
    tree["meshes"] = [{"primitives": [primitive]}]
    tree["buffers"] = [{"uri": embedded(rows.tobytes()), "byteLength": rows.size}]
    tree["bufferViews"] = [{"buffer": 0, "byteLength": rows.size, "byteStride": rows.shape[1]}]
    tree["accessors"] = [
        {"bufferView": 0, "byteOffset": start, "count": 6, "type": f"VEC{each.shape[1]}"}
        | {"componentType": CODES[each.dtype.name], "normalized": each.dtype.kind != "f"}
        for each, start in zip(attributes.values(), starts, strict=False)
    ]
    if texture is not None:
        Image.fromarray(np.uint8([[(255, 0, 0)] * 4 + [(0, 0, 255)] * 4] * 8)).save(picture := io.BytesIO(), "png")
        tree |= {"images": [{"uri": embedded(picture.getvalue())}], "textures": [{"source": 0}]}
        tree["materials"] = [{"pbrMetallicRoughness": {"baseColorTexture": {"index": 0, **texture}}}]
        primitive["material"] = 0
    path.write_text(json.dumps(tree))
    return path


def transformed(**fields):
    return {"extensions": {"KHR_texture_transform": fields}}


@pytest.mark.parametrize(
    ("texture", "attributes", "is_red"),
    [
        ({}, {"TEXCOORD_0": UV}, lambda x, y: x < 0),
        ({}, {"TEXCOORD_0": (255 * UV).astype("u1")}, lambda x, y: x < 0),
        ({"texCoord": 1}, {"TEXCOORD_0": UV, "TEXCOORD_1": 1 - UV}, lambda x, y: x > 0),
        (transformed(offset=[0.5, 0]), {"TEXCOORD_0": UV}, lambda x, y: x > 0),
        (transformed(rotation=np.pi / 2), {"TEXCOORD_0": UV}, lambda x, y: y < 0),
        (transformed(scale=[2, 2], texCoord=1), {"TEXCOORD_1": UV / 2}, lambda x, y: x < 0),
    ],
    ids=["plain", "integers", "second set", "shifted", "turned", "scaled"],
)
def test_where_a_texture_lies(tmp_path, texture, attributes, is_red):
    points, colours = read_colours(write_square(tmp_path / "a.gltf", texture, **attributes))
    x, y = points[:, :2].T - 0.05
    is_clear = (np.abs([x, y]) > 0.01).all(axis=0) & (np.abs([x, y]) < 0.04).all(axis=0)
    np.testing.assert_array_equal((colours[:, 0] > 128)[is_clear], is_red(x, y)[is_clear])


@pytest.mark.parametrize(("kind", "white"), [("f4", 1), ("u2", 65535)])
def test_vertex_colours_are_linear(tmp_path, kind, white):
    linear = np.repeat([[0.5776, 0.1274, 0.0319], [0.2159] * 3], 3, axis=0)
    coloured = read_colours(write_square(tmp_path / "a.gltf", COLOR_0=(white * linear).astype(kind)))
    assert np.unique(coloured.colours.round(), axis=0).tolist() == [[128] * 3, [200, 100, 50]]


def test_a_mirrored_and_tinted_texture(tmp_path):
    tree = json.loads(write_square(path := tmp_path / "a.gltf", {}, TEXCOORD_0=UV + 1).read_text())
    tree["samplers"], tree["textures"][0]["sampler"] = [{"wrapS": 33648}], 0
    tree["materials"][0]["pbrMetallicRoughness"]["baseColorFactor"] = [0.2159, 1, 1, 1]
    path.write_text(json.dumps(tree))
    points, colours = read_colours(path)
    np.testing.assert_allclose(colours[points[:, 0] > 0.07].mean(axis=0), (128, 0, 0), atol=1)


def test_quantised_positions(tmp_path):
    path = write_square(tmp_path / "a.gltf", node={"scale": [0.1] * 3}, POSITION=(327_670 * POINTS).astype("i2"))
    np.testing.assert_allclose(read_shape(path).extent, (0.1, 0.1, 0), atol=1e-5)
