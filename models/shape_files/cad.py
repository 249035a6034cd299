"""STEP and IGES. OpenCASCADE meshes them in another process: it prints, and a damaged file can crash it."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from dotrack.core.environment import import_optional, module_command
from dotrack.core.errors import InputError, listed
from dotrack.models.shape_files.geometry import TRUNCATED, Geometry
from dotrack.models.shape_files.scenes import read_scene
from dotrack.models.text import as_utf8, decode

_CHORD_MM, _CHORD_RADIANS = 0.1, 0.35
"""How far the triangles may stray from the true surface."""
_LONGEST_SECONDS = 600
_STEP_UNITS = {"INCH": 0.0254, "FOOT": 0.3048, "MICRO": 1e-6, "MILLI": 0.001, "CENTI": 0.01, "KILO": 1000.0}
_IGES_UNITS = {"1": 0.0254, "2": 0.001, "4": 0.3048, "6": 1.0, "7": 1000.0, "8": 2.54e-5, "9": 1e-6, "10": 0.01}


def read_step(path: Path) -> Geometry:
    text = decode(path.read_bytes())
    if "ISO-10303-21" not in text[:1000]:
        raise InputError("it is not in the STEP format, which begins with ISO-10303-21")
    if "END-ISO-10303-21" not in text:
        raise InputError("the file is truncated: it does not end with END-ISO-10303-21")
    # OpenCASCADE would pass over what is broken, and mesh the rest.
    bare = re.sub(r"(?s)'[^']*'|/\*.*?\*/", "", text[: text.rindex("END-ISO")])
    if "\0" in bare:
        raise InputError("the file is damaged: a stretch of it is zeros")
    if lacking := set(re.findall(r"#\d+", bare)) - set(re.findall(r"(#\d+)\s*=", bare)) - {"#0"}:
        raise InputError(f"the file is damaged: it lacks {listed(sorted(lacking), 3)}, which other entries refer to")
    return _meshed(text, "step", _step_unit(text))


def read_iges(path: Path) -> Geometry:
    """Its lines have 72 columns of content, and then the letter of their section."""
    lines = [line for line in map(_iges_record, as_utf8(path.read_bytes()).splitlines()) if len(line) > 72]
    header = "".join(line[:72] for line in lines if line[72] == "G")
    if not header:
        raise InputError("it is not in the IGES format: it has no global section")
    if lines[-1][72] != "T":
        raise InputError("the file is truncated: it has no terminate section")
    for section, count in re.findall(r"([DP]) *(\d+)", lines[-1][:32]):
        if (found := sum(line[72] == section and "\0" not in line for line in lines)) != int(count):
            raise InputError(f"the file is damaged: its section {section} has {found} of {int(count)} lines")
    return _meshed("\n".join(lines), "iges", _iges_unit(header))


def _iges_record(line: bytes) -> str:
    """In ASCII. Columns count bytes, unless an editor has since saved the accents in more of them."""
    line = line.rstrip()
    return decode(re.sub(rb"[\x80-\xff]" if len(line) <= 80 else rb"[\xc0-\xff][\x80-\xbf]*", b"?", line))


def _meshed(text: str, kind: str, metres_per_unit: float) -> Geometry:
    import_optional("cascadio")
    with tempfile.TemporaryDirectory() as folder:
        source, meshed = Path(folder, "shape"), Path(folder, "shape.glb")
        source.write_text("".join(f"{line}\n" for line in text.splitlines()), "ascii", "replace")
        try:
            command = module_command(__name__, kind, str(source), str(meshed))
            subprocess.run(command, capture_output=True, check=True, timeout=_LONGEST_SECONDS)
            geometry = read_scene(meshed)
        except subprocess.TimeoutExpired as error:
            raise InputError(f"it was not meshed in {_LONGEST_SECONDS} s; export it as STL") from error
        except (subprocess.CalledProcessError, InputError) as error:
            raise InputError(f"{TRUNCATED}, or holds no surfaces: OpenCASCADE makes no mesh of it") from error
    metres = geometry.points * (0.001 if kind == "iges" else 1.0)  # cascadio leaves IGES in millimetres
    return Geometry(metres / metres_per_unit, geometry.triangles, metres_per_unit)


def _step_unit(text: str) -> float:
    """The first that the shapes are stated in. OpenCASCADE converts each part by its own, so this only names them."""
    for context in re.finditer(r"GLOBAL_UNIT_ASSIGNED_CONTEXT\s*\(\s*\(([^)]*)\)", text):
        for entity in re.findall(r"#\d+", context[1]):
            if (unit := re.search(rf"{entity}\s*=([^;]*)", text)) and "LENGTH_UNIT" in unit[1]:
                return next((metres for name, metres in _STEP_UNITS.items() if name in unit[1].upper()), 1.0)
    return 0.001


def _iges_unit(header: str) -> float:
    """By the 14th parameter. A string is its length, an H and that many characters, which may be commas."""
    plain, position = "", 0
    while found := re.compile(r"(\d+)H").search(header, position):
        plain, position = plain + header[position : found.start()], found.end() + int(found[1])
    parameters = (plain + header[position:]).split(header[2] if header.startswith("1H") else ",")
    return _IGES_UNITS.get("".join(parameters[13:14]).strip(), 0.001)


if __name__ == "__main__":
    _kind, _source, _meshed_file = sys.argv[1:]
    _glb = import_optional("cascadio").load(Path(_source).read_bytes(), _kind, _CHORD_MM, _CHORD_RADIANS)
    Path(_meshed_file).write_bytes(_glb)
