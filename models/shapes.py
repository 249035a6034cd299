"""Reading meshes, and settling their units."""

import codecs
import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dotrack.core.errors import InputError, about_file
from dotrack.core.mesh import Mesh

METRES_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}


@dataclass(frozen=True, eq=False)
class Shape:
    path: Path
    mesh: Mesh
    """In metres, with the file's origin and axes."""
    units: str
    guessed: bool

    def describe(self) -> str:
        size = " x ".join(f"{1000 * side:.1f}" for side in self.mesh.extent)
        source = "guessed from its size" if self.guessed else "as given"
        return (
            f"{self.path.name}: {size} mm, {len(self.mesh.triangles):,} triangles (file units: {self.units}, {source})"
        )


def read_shape(path: Path, units: str | None = None) -> Shape:
    """Read a PLY, OBJ or STL file. None of them declares its units, so they are guessed unless given."""
    if units is not None and units not in METRES_PER_UNIT:
        raise InputError(f"the units must be one of {', '.join(METRES_PER_UNIT)}, not {units!r}")
    with about_file(path):
        mesh = _parse(path.read_bytes(), path.suffix.lower())
    chosen = units or guess_units(float(mesh.extent.max()))
    return Shape(path, mesh.rescaled(METRES_PER_UNIT[chosen]), chosen, guessed=units is None)


def guess_units(length: float) -> str:
    """The units that make an object of this length one that a depth camera could track: 2 cm to 2 m."""
    return "m" if length <= 2 else "cm" if length < 20 else "mm"


def _parse(content: bytes, suffix: str) -> Mesh:
    if suffix not in _COMPLETENESS_CHECKS:
        raise InputError(f"not a mesh format that dotrack reads ({', '.join(_COMPLETENESS_CHECKS)})")
    if not content.strip():
        raise InputError("the file is empty")
    content = _tidied(content, suffix)
    # trimesh reads what there is of some cut files without a word.
    if not _COMPLETENESS_CHECKS[suffix](content):
        raise InputError(f"the file is truncated, or is not in the {suffix[1:].upper()} format")
    import trimesh

    try:
        with np.errstate(all="ignore"):
            loaded = trimesh.load_mesh(io.BytesIO(content), suffix[1:], process=False, skip_materials=True)
    except Exception as error:  # its parsers raise every kind
        raise InputError(f"the file is truncated or damaged ({type(error).__name__}: {error})") from error
    if len(loaded.faces) == 0:
        raise InputError("the file has no triangles: it is a point cloud, or is truncated")
    return Mesh(np.asarray(loaded.vertices), np.asarray(loaded.faces))


def _tidied(content: bytes, suffix: str) -> bytes:
    """Without what the formats allow, or writers add, and trimesh trips over."""
    if suffix == ".obj":
        plain = re.sub(rb"#[^\r\n]*", b"", content.removeprefix(codecs.BOM_UTF8)).replace(b"\t", b" ")
        return re.sub(rb"(?m)^ +", b"", plain)
    if suffix == ".stl" and 0 < len(content) - _binary_stl_size(content) < 1024 and b"endsolid" not in content[-1000:]:
        return content[: _binary_stl_size(content)]
    return content


def _binary_stl_size(content: bytes) -> int:
    return 84 + 50 * int.from_bytes(content[80:84], "little")


def _ply_is_complete(content: bytes) -> bool:
    header, found, body = content.partition(b"end_header")
    if not found or b"format ascii" not in header:
        return bool(found)  # trimesh checks the length of binary files
    declared = sum(int(count) for count in re.findall(rb"^element\s+\S+\s+(\d+)", header, re.MULTILINE))
    body = body.strip()
    last_row = body.rpartition(b"\n")[2].split()
    ends_in_faces = re.findall(rb"^element\s+(\S+)\s+[1-9]", header, re.MULTILINE)[-1:] == [b"face"]
    return body.count(b"\n") + 1 >= declared and not (ends_in_faces and len(last_row) < 4)


def _stl_is_complete(content: bytes) -> bool:
    return len(content) == _binary_stl_size(content) or b"endsolid" in content[-1000:].lower()


def _obj_is_complete(content: bytes) -> bool:
    """The format has no count and no end mark, so only a cut inside a line shows."""
    keyword, *fields = content.rstrip().rpartition(b"\n")[2].split() or [b""]
    if keyword == b"f":
        return len(fields) >= 3 and not fields[-1].endswith(b"/") and fields[-1].count(b"/") == fields[0].count(b"/")
    return keyword not in (b"v", b"vn") or len(fields) >= 3


_COMPLETENESS_CHECKS: dict[str, Callable[[bytes], bool]] = {
    ".ply": _ply_is_complete,
    ".obj": _obj_is_complete,
    ".stl": _stl_is_complete,
}
MESH_SUFFIXES = tuple(_COMPLETENESS_CHECKS)
