"""`dotrack train`."""

import time
from pathlib import Path
from typing import Annotated, Literal

import typer

from dotrack.app.cli.options import Units
from dotrack.app.cli.progress import progress_bar_or_lines, say


def train(
    shape: Annotated[
        Path, typer.Argument(metavar="SHAPE", help="A mesh or a point cloud: STL, OBJ, PLY, glTF, PCD and more.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="MODEL", help="The .dotrack file to write.")],
    purpose: Annotated[Literal["tracking"], typer.Option("--for", help="What the model is for.")] = "tracking",
    units: Units = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same model.")] = 0,
) -> None:
    """Train a model from a mesh. Ctrl-C cancels and leaves no file."""
    from dotrack.app import training

    began = time.monotonic()
    training.check_destination(output)
    subject = training.read_trainable(shape, units)
    say(subject.description)
    with progress_bar_or_lines() as report:
        model = training.train_to_file(subject, output, seed, lambda step: report(step.activity, step.fraction))
    typer.echo(training.describe_model(model))
    say(f"Wrote {output} ({output.stat().st_size / 1e6:.1f} MB) in {time.monotonic() - began:.0f} s.")
