"""The real tracks with depth that is good, smeared, failing or absent; and colour alone without DO's colour maps."""

import logging
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from real_data import DATA, MODELS, print_header, print_row, tool
from variants import altered

import dotrack

CONDITIONS = "given", "fast", "unaided", "depth", "smeared", "dropouts", "colour"
ABLATIONS = "colour, no colour maps", "colour at stride 4", "colour at stride 4, no colour maps"


def scored(dataset: Path) -> dict[str, list[list[float]]]:
    """By track: trusted, false locks and the mean ms, for each condition and then each ablation."""
    logging.getLogger("dotrack").setLevel(logging.ERROR)
    sys.path.append(str(DATA.parent / "tools"))
    score_set = tool("score_suite")["score_set"]
    tracks = {name: list(cells.values()) for name, cells in score_set(dataset, MODELS / "conditions", CONDITIONS)}
    scene = dotrack.open_recording(next(dataset.glob("test/*")))
    frames = list(scene.frames()) if tracks else []
    for name, cells in tracks.items():
        number, model = int(name.rpartition("-")[2]), dotrack.load_model(MODELS / "conditions" / f"{name}.dotrack")
        for method in ABLATIONS:
            stride, own = 4 if "stride" in method else 1, altered(method, model)
            starts = [each for each in range(stride) if number in scene.reference_poses(each)]
            run = tool("score_suite")["run"]
            runs = [run(own, frames[each::stride], scene.reference_pose(each, number), "colour") for each in starts]
            cells.append(tool("score_tracking")["score"](dataset, number, runs))
    figures = "trusted", "false_lock", "mean_ms"
    return {name: [[cell[each] for each in figures] for cell in cells] for name, cells in tracks.items()}


def main() -> None:
    datasets = sorted(path.parents[1] for path in DATA.glob("tracking/*/models/models_info.json"))
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        tracks = {name: cells for found in pool.map(scored, datasets) for name, cells in found.items()}
    print_header("Trusted", *tracks, "Mean", "False locks", "ms")
    table = np.array(list(tracks.values())).transpose(1, 2, 0)
    for title, (trusted, false_locks, ms) in zip((*CONDITIONS, *ABLATIONS), table, strict=True):
        means = f"{trusted.mean():.3f}", f"{false_locks.mean():.3f}", f"{ms.mean():.1f}"
        print_row(title, *(f"{each:.2f}" for each in trusted), *means)


if __name__ == "__main__":
    main()
