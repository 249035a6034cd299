"""`dotrack gui` and `dotrack demo`."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Annotated

import typer

from dotrack.app.cli.options import (
    MODEL_OPTION,
    SOURCE_HELP,
    DepthAlong,
    DepthScale,
    GivenIntrinsics,
    Inits,
    Instances,
    NoDepth,
    Topic,
    collect_garbage_rarely,
    load_targets,
)
from dotrack.app.cli.progress import say
from dotrack.core.errors import DotrackError, InputError


def gui(
    source: Annotated[str | None, typer.Argument(metavar="[SOURCE]", help=f"{SOURCE_HELP} Or saved work.")] = None,
    models: Annotated[list[str] | None, MODEL_OPTION] = None,
    inits: Inits = None,
    intrinsics: GivenIntrinsics = None,
    depth_scale: DepthScale = None,
    topic: Topic = None,
    depth_along: DepthAlong = "z",
    instances: Instances = None,
    no_depth: NoDepth = False,
) -> None:
    """Open the app."""
    from dotrack.app.gui.display import display_problem

    collect_garbage_rarely()
    pool = ThreadPoolExecutor(1)
    probe = pool.submit(display_problem)  # while the imports go on
    pool.shutdown(wait=False)
    from dotrack.app.document.work_file import is_work_file
    from dotrack.app.runs.sources import SourceOptions
    from dotrack.cameras.drivers import names_a_camera
    from dotrack.recordings.formats import DEMO

    if source and source != DEMO and not names_a_camera(source) and not Path(source).exists():
        raise InputError(f"{source}: no such recording or command; see `dotrack --help`")
    options = SourceOptions(intrinsics, depth_scale, topic, depth_along, not no_depth)
    is_work = bool(source and is_work_file(Path(source)))
    if is_work and (models or options != SourceOptions()):
        raise InputError(f"{source}: saved work has its own models and calibration; give it no options")
    recording = options.open(source) if source and not is_work else None
    targets = load_targets(models or [], inits or [], instances)
    if problem := probe.result():
        raise DotrackError(f"cannot open a window: {problem}. `dotrack track` needs none.")
    from dotrack.app.gui.launch import launch

    launch(source, recording, targets, options)


def demo(
    window: Annotated[bool, typer.Option(help="Without a window, run it through and print a summary.")] = True,
    retrain: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Remake the demo's bundled models in this folder instead.")
    ] = None,
) -> None:
    """Track a kettle, a hat, a printed can and a black clamp with a simulated camera."""
    from dotrack.app.gui.display import display_problem, is_visible
    from dotrack.app.runs.demo import retrain_bundled, summarise_demo
    from dotrack.recordings.formats import DEMO
    from dotrack.recordings.simulated.demo import demo_recording

    if retrain:
        for path in retrain_bundled(retrain):
            say(f"Wrote {path}")
        return
    reason = ""
    if window:
        problem = display_problem() if is_visible() else "Qt is set to draw off the screen"
        if not problem:
            from dotrack.app.gui.launch import launch

            launch(DEMO, demo_recording(), ())
            return
        reason = f" ({problem})"
    say(f"Running the demo with no window{reason}. The first run also compiles the tracker.")
    for line in summarise_demo():
        typer.echo(line)
