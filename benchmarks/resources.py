"""Wall time and peak memory of whole commands, with and without the first compilation. Linux only."""

import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

from real_data import DOTRACK, SCRATCH, TRACKS, print_header, print_row


def measure(title: str, *words: object) -> None:
    began = time.perf_counter()
    process = subprocess.Popen([*DOTRACK, *map(str, words)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{title} failed")
    print_row(title, f"{time.perf_counter() - began:.2f}", usage.ru_maxrss // 1024)


def seconds_to_first_line(*words: object) -> float:
    began = time.perf_counter()
    with subprocess.Popen([*DOTRACK, *map(str, words)], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout
        process.stdout.readline()
        seconds = time.perf_counter() - began
        process.kill()
    return seconds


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
    for title, words in {"track, to its first pose": ("track", first.scene, *follow), "--help": ("--help",)}.items():
        print_row(f"{title}, median of 5", f"{median(seconds_to_first_line(*words) for _ in range(5)):.2f}", "")


if __name__ == "__main__":
    main()
