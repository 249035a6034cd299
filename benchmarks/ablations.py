"""What the verifier and the filter each add, on real data.

With no filter, each frame's pose is judged by that image alone. With no verifier, the filter gets the score.
"""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean

from real_data import DATA, TRACKS, Rows, Track, finding_models, print_header, print_row, scores, tool, trained
from variants import alter_process, altered

import dotrack
from dotrack.app.runs.run import Target, TrackingRun

METHODS = "dotrack", "no filter", "no verifier"


def tracked(method: str, track: Track, model_file: Path) -> str:
    """The mean over its strides."""
    scene = dotrack.open_recording(track.scene)
    target = Target(altered(method, dotrack.load_model(model_file)), f"reference:{track.object_id}")

    def rows(start: int, stride: int) -> Rows:
        frames = map(TrackingRun(scene, [target]).track, scene.frames(start, stride, with_colour=False))
        return [{"frame": each.frame.number, **vars(*each.results.values())} for each in frames]

    pooled = [scores(track, [rows(start, stride) for start in track.starts(stride)]) for stride in track.strides]
    return " / ".join(f"{fmean(each[name] for each in pooled):.2f}" for name in ("held", "trusted", "false_lock"))


def found(method: str, models: Path) -> list[str]:
    load = dotrack.load_model
    dotrack.load_model = lambda path: altered(method, load(path))  # type: ignore[assignment]
    report = tool("score_finding")["score"](DATA / "finding", models, False)
    return [f"{report[group]['found']:.2f} / {report[group]['false']:.2f}" for group in ("cat", "others", "absent")]


def main() -> None:
    print("Tracks: held / trusted / false locks. Single frames: found / false.")
    print_header("Method", *map(str, TRACKS), "cat", "others", "absent")
    for method in METHODS:
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), alter_process, (method,)) as pool:
            tracks = [pool.submit(tracked, method, track, trained(track.mesh)) for track in TRACKS]
            cells = [each.result() for each in tracks]
            print_row(method, *cells, *pool.submit(found, method, finding_models()).result())


if __name__ == "__main__":
    main()
