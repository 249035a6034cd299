"""`dotrack record`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from dotrack.app.cli.options import SOURCE_HELP, DepthAlong, DepthScale, GivenIntrinsics, Topic
from dotrack.app.cli.progress import progress_bar, say
from dotrack.app.runs.stopping import stop_requests


def record(
    camera: Annotated[str, typer.Argument(metavar="CAMERA", help=SOURCE_HELP)],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER", help="A new or empty folder.")],
    frames: Annotated[int | None, typer.Option(min=1, metavar="N", help="Stop after N frames.")] = None,
    seconds: Annotated[float | None, typer.Option(min=0, metavar="S", help="Stop after S seconds.")] = None,
    colour: Annotated[bool, typer.Option(help="Depth alone takes a fifth of the space.")] = True,
    intrinsics: GivenIntrinsics = None,
    depth_scale: DepthScale = None,
    topic: Topic = None,
    depth_along: DepthAlong = "z",
) -> None:
    """Record a camera to a plain folder until Ctrl-C, or convert a recording to one."""
    from dotrack.app.results.overwriting import Claims
    from dotrack.app.runs.recording_job import RecordingJob
    from dotrack.app.runs.sources import SourceOptions

    with Claims([camera]) as claims, SourceOptions(intrinsics, depth_scale, topic, depth_along).open(camera) as source:
        claims.folder(output)
        job = RecordingJob(source, output, colour)
        if source.live:
            say(f"Recording {source.name}. Ctrl-C stops.")
        with stop_requests() as stop, progress_bar() as report, closing(job.run(frames, stop)) as steps:
            for _ in steps:
                report(f"{job.count} frames, {job.dropped} dropped", None)
                if seconds is not None and job.seconds >= seconds:
                    break
        say(job.summary())
