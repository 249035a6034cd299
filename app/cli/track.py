"""`dotrack track`."""

import sys
from collections.abc import Iterable
from contextlib import ExitStack, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from dotrack.app.cli.batch import each_input
from dotrack.app.cli.options import (
    MODEL_OPTION,
    SOURCE_HELP,
    CameraPose,
    DepthAlong,
    DepthScale,
    GivenIntrinsics,
    Inits,
    Instances,
    NoDepth,
    Smoothing,
    Topic,
    WorldFrame,
    collect_garbage_rarely,
    load_targets,
)
from dotrack.app.cli.progress import announce_compiling, progress_bar, say
from dotrack.app.cli.results_only import reserve_standard_output
from dotrack.app.runs.stopping import Stop, stop_requests
from dotrack.core.errors import CancelledError, InputError

if TYPE_CHECKING:
    from dotrack.app.results.outputs import Outputs
    from dotrack.app.runs.both_ways import BothWays
    from dotrack.app.runs.run import TrackedFrame
    from dotrack.recordings.source import Source


def track(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help=SOURCE_HELP)],
    models: Annotated[list[str], MODEL_OPTION],
    inits: Inits = None,
    start: Annotated[int | None, typer.Option(min=0, metavar="N", help="The number of the first frame.")] = None,
    stride: Annotated[int, typer.Option(min=1, metavar="K", help="Use only every K-th frame.")] = 1,
    frames: Annotated[int | None, typer.Option(min=1, metavar="N", help="Stop after using N frames.")] = None,
    smoothing: Smoothing = 1.0,
    output: Annotated[
        str,
        typer.Option(
            "--output", "-o", metavar="FILE", help="A .jsonl, .csv, .tum, .db3 or .mcap file, a folder/, or -."
        ),
    ] = "-",
    format_name: Annotated[
        Literal["jsonl", "csv", "tum", "bop", "matrices", "ros2"] | None,
        typer.Option("--format", help="Of the output. By default it follows from the name."),
    ] = None,
    video: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the overlay to this .mp4.")] = None,
    colour: Annotated[bool, typer.Option(help="Use colour, wherever the source has it lined up with depth.")] = True,
    no_depth: NoDepth = False,
    save_models: Annotated[
        list[Path] | None,
        typer.Option(
            "--save-model",
            metavar="FILE",
            help="At the end, write each model here with the colours that were learned. It may be its own file.",
        ),
    ] = None,
    intrinsics: GivenIntrinsics = None,
    depth_scale: DepthScale = None,
    topic: Topic = None,
    depth_along: DepthAlong = "z",
    both_ways: Annotated[
        bool,
        typer.Option("--both-ways", help="From --start to the end and back to the beginning. Writes frames in order."),
    ] = False,
    instances: Instances = None,
    camera_pose: CameraPose = None,
    frame: WorldFrame = None,
    covariance: Annotated[bool, typer.Option("--covariance", help="Also write each pose's 6x6 covariance.")] = False,
    velocity: Annotated[
        bool, typer.Option("--velocity", help="Also write each pose's velocity, in m/s and rad/s.")
    ] = False,
    stills: Annotated[bool, typer.Option("--stills", help="The images are unrelated: search each anew.")] = False,
) -> None:
    """Track objects with a camera or through a recording, and write their poses."""
    collect_garbage_rarely()
    from dotrack.app.results.learned import claim_model_files, save_colours
    from dotrack.app.results.outputs import Outputs
    from dotrack.app.results.overwriting import Claims
    from dotrack.app.runs.both_ways import BothWays
    from dotrack.app.runs.run import NEEDS_POSE, TrackingRun
    from dotrack.app.runs.sources import SourceOptions
    from dotrack.app.runs.world import world_for
    from dotrack.models.library import model_path
    from dotrack.recordings.recording import Recording
    from dotrack.recordings.writers.choice import STANDARD_OUTPUT

    if stills and (inits or both_ways or velocity or save_models or no_depth):
        raise InputError("--stills does not go with --init, --both-ways, --velocity, --save-model or --no-depth")
    if output == STANDARD_OUTPUT:
        reserve_standard_output()
    options = SourceOptions(intrinsics, depth_scale, topic, depth_along, not no_depth)
    with options.open(source) as opened, ExitStack() as held:
        targets, world = load_targets(models, inits or [], instances), world_for(opened, camera_pose, frame)
        if not (opened.has_depth or colour):
            raise InputError("with no depth, --no-colour leaves nothing to track on")
        if not opened.has_depth and any(each.needs_search for each in targets) and not _has_mask(opened, start):
            raise InputError(NEEDS_POSE)
        claims = held.enter_context(Claims([source, intrinsics, camera_pose, *map(model_path, models), *(inits or [])]))
        claim_model_files(claims, save_models or [], models, [target.model for target in targets], colour)
        total = len(opened.select(start, stride, frames)) if isinstance(opened, Recording) else frames
        run = TrackingRun(opened, targets, opened.live, smoothing / 1000, colour, covariance, world, velocity)
        run.is_of_stills = stills
        whole = BothWays(opened, run, start, stride, frames) if both_ways else None
        outputs = Outputs(run, output, format_name, video, claims)
        announce_compiling()
        run.warm_up()
        # Poses on the terminal are their own progress report.
        to_terminal = output == STANDARD_OUTPUT and sys.stdout.isatty()
        with stop_requests() as stop:
            try:
                with outputs:
                    if whole:
                        _track_both_ways(whole, outputs, stop)
                    else:
                        stream = opened.frames(start, stride, frames, with_colour=colour or bool(video), stop=stop)
                        _track_onward(map(run.track, stream), total, outputs, with_progress=not to_terminal)
            finally:  # whatever has ended the run
                learned = zip((whole or run).learned_models.values(), save_models or [], strict=False)
                each_input(learned if outputs.has_begun else (), lambda each: say(save_colours(*each)))
        for line in outputs.summary():
            say(line)
    if stop.is_set():
        raise KeyboardInterrupt


def _has_mask(source: "Source", start: int | None) -> bool:
    from dotrack.recordings.recording import Recording

    return isinstance(source, Recording) and source.mask(source.select(start, 1, 1)[0]) is not None


def _track_onward(run: "Iterable[TrackedFrame]", total: int | None, outputs: "Outputs", with_progress: bool) -> None:
    with progress_bar() if with_progress else nullcontext() as report:
        for done, tracked in enumerate(run, 1):
            outputs.write(tracked)
            if report:
                report("Tracking", total and done / total)


def _track_both_ways(whole: "BothWays", outputs: "Outputs", stop: Stop) -> None:
    """Nothing can be written before the first frame is known. However it ends, what was tracked then is."""
    with progress_bar() as report:

        def note(tracked: "TrackedFrame", done: float) -> None:
            if stop.is_set() and outputs.has_begun:
                raise CancelledError
            outputs.note(tracked)
            report("Tracking", done)

        try:
            with suppress(CancelledError):
                whole.track(note)
        finally:
            outputs.write_stored(whole.document.frames(), whole.camera_poses)
            if outputs.has_begun and (missing := whole.missing()):
                say(f"These frames were not tracked: {missing}.")
        count = len(whole.document.tracked_positions())
        for done, _ in enumerate(outputs.film_stored(whole.document.frames()), 1):
            report("Writing the video", done / count)
            if stop.is_urgent:
                say(f"The video ends after {done} of the {count} frames.")
                break
