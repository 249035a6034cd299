"""The real recordings, their scorer and the baseline. They belong to others, and are not part of the project."""

import functools
import hashlib
import json
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

DATA = Path(os.environ.get("DOTRACK_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
DOTRACK = [sys.executable, "-m", "dotrack"]
SCRATCH = tempfile.TemporaryDirectory(prefix="dotrack-benchmark-")
MODELS = Path(os.environ.get("DOTRACK_BENCHMARK_MODELS", SCRATCH.name))
"""Name a folder to keep the trained models from one run to the next."""

Rows = list[dict[str, Any]]


class Track(NamedTuple):
    dataset: str
    object_id: int
    strides: tuple[int, ...] = (1, 4, 8, 16)

    def __str__(self) -> str:
        return f"{self.dataset} {self.object_id}"

    def starts(self, stride: int) -> list[int]:
        """The first frames of the runs that are pooled for a stride."""
        return sorted({quarter * stride // 4 for quarter in range(4)})

    @property
    def folder(self) -> Path:
        return DATA / "tracking" / self.dataset

    @property
    def scene(self) -> Path:
        return next(self.folder.glob("test/*"))

    @property
    def mesh(self) -> Path:
        return self.folder / "models" / f"obj_{self.object_id:06d}.ply"


TRACKS = (
    *(Track("mustard", 1), Track("desk", 1), Track("desk", 2), Track("turntable", 1, (1, 2, 3, 4))),
    *(Track("carton", 1), Track("block", 1, (1, 2, 3, 4))),
)


@functools.cache
def tool(name: str) -> dict[str, Any]:
    """The globals of a script in the tools folder beside the data."""
    path = DATA.parent / "tools" / f"{name}.py"
    if not path.exists():
        sys.exit(f"{path} is missing. Set DOTRACK_DATA to the data folder that has the tools folder beside it.")
    return runpy.run_path(str(path))


def provenance(dataset: Path) -> str:
    if dataset.resolve().is_relative_to(DATA.resolve()):
        return f"{dataset.resolve().name} also served to choose dotrack's constants, so this is no independent test."
    return "docs/benchmarks.md lists the data that also served to choose dotrack's constants."


def trained(mesh: Path, units: str = "mm") -> Path:
    """A model with the default settings."""
    model = MODELS / hashlib.sha256(mesh.read_bytes()).hexdigest()[:16] / f"{mesh.stem}.dotrack"
    if not model.exists():
        model.parent.mkdir(parents=True, exist_ok=True)
        dotrack("train", mesh, "--units", units, "-o", model)
    return model


def finding_models() -> Path:
    """The folder that the scorer of single frames trains its models into."""
    return MODELS / "finding"


def dotrack(*words: object) -> str:
    done = subprocess.run([*DOTRACK, *map(str, words)], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout


def track_rows(scene: Path, model: Path, *options: object) -> Rows:
    return [json.loads(line) for line in dotrack("track", scene, "-m", model, *options).splitlines()]


def colour_flag(colour: bool) -> str:
    return "--colour" if colour else "--no-colour"


def from_reference(track: Track, start: int = 0, stride: int = 1, colour: bool = False) -> Rows:
    options = "--init", f"reference:{track.object_id}", "--start", start, "--stride", stride
    return track_rows(track.scene, trained(track.mesh), *options, colour_flag(colour))


def scores(track: Track, runs: list[Rows]) -> dict[str, float]:
    return dict(tool("score_tracking")["score"](track.folder, track.object_id, runs))


def resident_megabytes() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") // 2**20


def peak_megabytes() -> int:
    """Of this process. `getrusage` would count its parent's too."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) // 1024


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def print_header(*titles: str) -> None:
    print()
    print_row(*titles)
    print("|---" * len(titles) + "|")
