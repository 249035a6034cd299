"""What colour adds on real data, and what faulty colour costs."""

import multiprocessing
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
from colour_faults import COLOURS, played
from real_data import SCRATCH, TRACKS, Rows, Track, print_header, print_row, scores, tool, track_rows, trained

import dotrack
from dotrack.core.geometry.poses import mean_distance

MUSTARD, CARTON, BLOCK = TRACKS[0], TRACKS[4], TRACKS[5]
CUTS, CUT, AFTER = range(15, 350, 2), 30, 12
"""Where so many frames are cut out, one place a run, and for how long the run then goes on."""
STARTS, RUN = range(0, 720, 30), 30
RIGHT = 0.2
"""Radii, with no symmetry allowed for."""


def as_rows(results: Mapping[int, dotrack.TrackResult]) -> Rows:
    return [{"frame": number, **vars(result)} for number, result in results.items()]


def at_strides(
    track: Track, model_file: Path, colours: list[str], symmetric: bool = True
) -> list[list[dict[str, float]]]:
    """The scores for each kind of colour and each stride."""
    model, scene = dotrack.load_model(model_file), dotrack.open_recording(track.scene)
    frames = {frame.number: frame for frame in scene.frames()}

    def scored(colour: str, stride: int) -> dict[str, float]:
        starts = {start: scene.reference_pose(start, track.object_id) for start in track.starts(stride)}
        runs = [played(model, pose, frames, scene.select(start, stride), colour) for start, pose in starts.items()]
        return scores(track, list(map(as_rows, runs)))

    blind = {} if symmetric else {"symmetries": lambda _: np.eye(4)[None]}
    with mock.patch.dict(tool("score_tracking")["score"].__globals__, blind):
        return [[scored(colour, stride) for stride in track.strides] for colour in colours]


def letters(track: Track, model: dotrack.TrackingModel, results: Mapping[int, dotrack.TrackResult]) -> str:
    """For each frame with a reference: R or W for `tracking` at the right or a wrong pose, and a dot otherwise."""
    scene, text = dotrack.open_recording(track.scene), ""
    for number, result in results.items():
        if (truth := scene.reference_poses(number).get(track.object_id)) is None:
            continue
        if result.pose is None or result.state != "tracking":
            text += "."
        else:
            text += "R" if mean_distance(result.pose, truth, model.mesh.vertices) < RIGHT * model.radius else "W"
    return text


def after_cuts(model_file: Path, colour: str) -> list[str]:
    model, scene, runs = dotrack.load_model(model_file), dotrack.open_recording(BLOCK.scene), []
    frames = {frame.number: frame for frame in scene.frames()}
    for cut in CUTS:
        after = range(cut + CUT, cut + CUT + AFTER)
        results = played(model, scene.reference_pose(0, 1), frames, [*range(cut), *after], colour)
        runs.append(letters(BLOCK, model, {number: results[number] for number in after[4:]}))
    return runs


def with_no_pose(model_file: Path, colour: str) -> list[str]:
    model, scene = dotrack.load_model(model_file), dotrack.open_recording(MUSTARD.scene)
    clips = ({frame.number: frame for frame in scene.frames(start, count=RUN)} for start in STARTS)
    return [letters(MUSTARD, model, played(model, None, frames, frames, colour)) for frames in clips]


def main() -> None:
    files, both, saved = (
        [trained(track.mesh) for track in TRACKS],
        list(COLOURS)[:2],
        Path(SCRATCH.name) / "saved.dotrack",
    )
    track_rows(MUSTARD.scene, files[0], "--init", "reference:1", "--save-model", saved)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        print_header("carton with no symmetries: trusted", *map(str, CARTON.strides))
        for colour, row in zip(both, at_strides(CARTON, trained(CARTON.mesh), both, symmetric=False), strict=True):
            print_row(colour, *(each["trusted"] for each in row))
        print_header("block after a cut", "Cuts", "Right from the fifth frame on", "With a wrong frame")
        for colour, runs in zip(both, pool.map(after_cuts, [trained(BLOCK.mesh)] * 2, both), strict=True):
            print_row(colour, len(runs), sum(set(run) == {"R"} for run in runs), sum("W" in run for run in runs))
        print_header("mustard with no pose", "Starts", "Found", "With a wrong frame")
        for colour, runs in zip(both, pool.map(with_no_pose, [saved] * 2, both), strict=True):
            print_row(colour, len(runs), sum("R" in run for run in runs), sum("W" in run for run in runs))
        print_header("Held, at the worst stride", *COLOURS)
        for track, table in zip(
            TRACKS, pool.map(at_strides, TRACKS, files, [list(COLOURS)] * len(TRACKS)), strict=True
        ):
            print_row(track, *(min(each["held"] for each in row) for row in table))


if __name__ == "__main__":
    main()
