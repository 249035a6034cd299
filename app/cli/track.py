"""`dotrack track`."""

import sys
from collections import Counter, defaultdict
from contextlib import closing, nullcontext
from pathlib import Path
from typing import Annotated

import typer

from dotrack.app.cli.options import MODEL_OPTION, SOURCE_HELP, Inits, load_targets
from dotrack.app.cli.progress import progress_bar, say
from dotrack.core.errors import InputError


def track(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help=SOURCE_HELP)],
    models: Annotated[list[str], MODEL_OPTION],
    inits: Inits = None,
    start: Annotated[int | None, typer.Option(min=0, metavar="N", help="The number of the first frame.")] = None,
    stride: Annotated[int, typer.Option(min=1, metavar="K", help="Use only every K-th frame.")] = 1,
    frames: Annotated[int | None, typer.Option(min=1, metavar="N", help="Stop after using N frames.")] = None,
    smoothing: Annotated[
        float, typer.Option(min=0, metavar="MM", help="Still the pose, letting it trail by at most this. 0 is off.")
    ] = 1.0,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FILE", help="A .jsonl file, or - for standard output.")
    ] = "-",
) -> None:
    """Track objects through a recording, and write their poses as JSON Lines."""
    from dotrack.app.run import TrackingRun
    from dotrack.recordings.formats import open_recording
    from dotrack.recordings.pose_writers import STANDARD_OUTPUT, open_writer

    recording = open_recording(source)
    targets = load_targets(models, inits or [])
    _refuse_to_overwrite(Path(output), [*models, *(inits or [])])
    states: dict[str, Counter[str]] = defaultdict(Counter)
    milliseconds: dict[str, float] = defaultdict(float)
    # Poses on the terminal are their own progress report.
    to_terminal = output == STANDARD_OUTPUT and sys.stdout.isatty()
    with closing(open_writer(output)) as writer, nullcontext() if to_terminal else progress_bar() as report:
        run = TrackingRun(recording, targets, recording.select(start, stride, frames), smoothing=smoothing / 1000)
        for done, tracked in enumerate(run, 1):
            writer.write(tracked.frame, tracked.results)
            for name, result in tracked.results.items():
                states[name][result.state] += 1
                milliseconds[name] += result.ms
            if report:
                report("Tracking", done / len(run.numbers))
    for name, counts in states.items():
        tally = ", ".join(f"{count} {state}" for state, count in counts.most_common())
        say(f"{name}: {counts.total()} frames ({tally}), {milliseconds[name] / counts.total():.2f} ms a frame")


def _refuse_to_overwrite(output: Path, inputs: list[str]) -> None:
    if output.is_file() and any(Path(name).is_file() and output.samefile(name) for name in inputs):
        raise InputError(f"{output}: that is one of the inputs; write the poses to another file")
