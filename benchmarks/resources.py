"""Wall time and peak memory of whole commands, with and without the first compilation. Linux only."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

from real_data import DOTRACK, SCRATCH, TRACKS, Track, print_header, print_row

LONG_RUN = 30_000


def measure(title: str, *words: object) -> None:
    began = time.perf_counter()
    process = subprocess.Popen([*DOTRACK, *map(str, words)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{title} failed")
    print_row(title, f"{time.perf_counter() - began:.1f}", usage.ru_maxrss // 1024)


def lengthened(track: Track, folder: Path) -> Path:
    """The scene played forward and backward, by links, for LONG_RUN frames."""
    (folder / "depth").mkdir(parents=True)
    files = sorted((track.scene / "depth").iterdir())
    cycle = [*files, *files[-2:0:-1]]
    sources = [cycle[number % len(cycle)] for number in range(LONG_RUN)]
    for number, source in enumerate(sources):
        (folder / "depth" / f"{number:06d}.png").symlink_to(source)
    for name in ("scene_camera.json", "scene_gt.json"):
        entries = json.loads((track.scene / name).read_text())
        (folder / name).write_text(json.dumps({n: entries[str(int(path.stem))] for n, path in enumerate(sources)}))
    return folder


def main() -> None:
    scratch, first = Path(SCRATCH.name), TRACKS[0]
    model = scratch / "model.dotrack"
    follow = "-m", model, "--init", f"reference:{first.object_id}"
    print_header("Command", "Seconds", "Peak MB")
    os.environ["NUMBA_CACHE_DIR"] = str(scratch / "cache for training")
    measure(f"train {first}, first run", "train", first.mesh, "-o", model)
    for track in reversed(TRACKS):
        measure(f"train {track}", "train", track.mesh, "-o", model)
    os.environ["NUMBA_CACHE_DIR"] = str(scratch / "cache for tracking")
    measure(f"track {first}, first run", "track", first.scene, *follow)
    measure(f"track {first}", "track", first.scene, *follow)
    measure(f"track {first}, {LONG_RUN:,} frames", "track", lengthened(first, scratch / "long"), *follow)


if __name__ == "__main__":
    main()
