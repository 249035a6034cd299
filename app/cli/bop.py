"""`dotrack bop`."""

from pathlib import Path
from typing import Annotated

import typer

from dotrack.app.cli.progress import announce_compiling, progress_bar_or_lines, say


def bop(
    dataset: Annotated[Path, typer.Argument(metavar="DATASET", help="A folder with models/ and test/.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The results, as CSV. An unfinished file is resumed.")
    ],
    targets: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A list such as test_targets_bop19.json. By default, all.")
    ] = None,
) -> None:
    """Train on a BOP data set's models, search each of its test images, and write one results file."""
    from dotrack.app.results.overwriting import Claims
    from dotrack.app.runs.bop import count_done, models_for, search_images
    from dotrack.recordings.readers.bop_set import read_bop_set

    data, poses = read_bop_set(dataset, targets), 0
    with Claims([dataset, targets]) as claims, progress_bar_or_lines() as report:
        claims.file(output)
        if first := count_done(data, output):
            say(f"Resuming after {first} of {len(data.images)} images.")
        announce_compiling()
        models = models_for(data, output.with_name(f"{output.name}.models"), report)
        for done, (scene, count) in enumerate(search_images(data, models, output, first), first):
            poses += count
            report(f"Searching scene {scene}", done / len(data.images))
    say(f"Wrote {poses} poses from {len(data.images) - first} images to {output}.")
