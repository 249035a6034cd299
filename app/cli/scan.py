"""`dotrack scan`."""

import threading
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dotrack.app.cli.options import DepthAlong, DepthScale, GivenIntrinsics, Topic
from dotrack.app.cli.progress import progress_bar, progress_bar_or_lines, say
from dotrack.app.runs.stopping import stop_requests
from dotrack.core.errors import InputError

if TYPE_CHECKING:
    from dotrack.core.scanning.scan import Scan
    from dotrack.core.scanning.scanner import Scanner
    from dotrack.recordings.source import Source

_SOURCE_HELP = "A recording, a camera (realsense, kinect, kinect2 or azure), or `demo` for a simulated turntable."


def scan(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help=_SOURCE_HELP)],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="MESH.ply", help="The mesh to write, in metres.")],
    init: Annotated[
        str | None,
        typer.Option(metavar="U,V", help="A pixel on the object in the first frame. By default, nearest the middle."),
    ] = None,
    start: Annotated[int | None, typer.Option(min=0, metavar="N", help="The first frame's number.")] = None,
    frames: Annotated[int | None, typer.Option(min=1, metavar="N", help="Stop after N frames.")] = None,
    train: Annotated[Path | None, typer.Option(metavar="MODEL", help="Also train this .dotrack file on it.")] = None,
    intrinsics: GivenIntrinsics = None,
    depth_scale: DepthScale = None,
    topic: Topic = None,
    depth_along: DepthAlong = "z",
) -> None:
    """Make a mesh of an object that is shown from all sides. Ctrl-C stops, and keeps what was scanned."""
    from dotrack import scanning, training
    from dotrack.app.results.learned import check_retraining
    from dotrack.app.results.overwriting import Claims
    from dotrack.app.runs.sources import SourceOptions
    from dotrack.core.scanning.scanner import Scanner

    scanning.check_scan_destination(output)
    with Claims([source, intrinsics]) as claims:
        claims.file(output)
        if train:
            training.check_destination(train)
            claims.file(train, is_model=True)
            check_retraining(train, "tracking", output)
        scanner = Scanner(_pixel(init))
        with stop_requests() as stop:
            with SourceOptions(intrinsics, depth_scale, topic, depth_along).open_to_scan(source) as opened:
                _take_frames(scanner, opened, start, frames, stop)
            with progress_bar() as report:
                result = scanner.finish(lambda done: report("Making the mesh", done))
            scanning.save_scan(result, output)
        with suppress(OSError):  # the terminal may have gone
            typer.echo(f"{output}: {result.describe()}")
        if train:
            _train(result, output.stem, train)


def _pixel(init: str | None) -> tuple[float, float] | None:
    if init in (None, "auto"):
        return None
    try:
        column, row = map(float, str(init).split(","))
    except ValueError:
        raise InputError(f"--init must be a pixel as COLUMN,ROW, such as 320,240, and is {init!r}") from None
    return column, row


def _take_frames(
    scanner: "Scanner", source: "Source", start: int | None, count: int | None, stop: threading.Event
) -> None:
    from dotrack.scanning import scan_pass

    say(f"Scanning {source.name}. Ctrl-C stops, and keeps what was scanned.")
    state = "scanning"
    with progress_bar() as report:
        for frame, status in scan_pass(scanner, source, start, count, stop):
            report(f"{status.views} views. {status.hint}", None)
            if status.state != state:
                state = status.state
                say(f"Frame {frame.number}: {'Scanning.' if state == 'scanning' else status.hint}")


def _train(result: "Scan", name: str, path: Path) -> None:
    from dotrack.app.reports.model_report import describe_model
    from dotrack.models.model_file import save_model
    from dotrack.training import train_scan

    with progress_bar_or_lines() as report:
        model = train_scan(result, name, on_progress=lambda step: report(step.activity, step.fraction))
    save_model(model, path)
    typer.echo(describe_model(model))
    say(f"Wrote {path}.")
