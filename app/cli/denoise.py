"""`dotrack denoise`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from dotrack.app.cli.batch import Destinations, each_input
from dotrack.app.cli.progress import say
from dotrack.core.errors import about_file


def denoise(
    images: Annotated[list[Path], typer.Argument(metavar="IMAGE...", help="Grey, colour or depth; 8 or 16 bits.")],
    output: Annotated[str, typer.Option("--output", "-o", metavar="FILE_OR_FOLDER", help="A folder, for several.")],
    noise: Annotated[Literal["auto", "salt-pepper", "random", "mixed"], typer.Option(help="What to remove.")] = "auto",
    mask: Annotated[Path | None, typer.Option(metavar="IMAGE", help="Not black on the pixels that are bad.")] = None,
    depth: Annotated[
        bool | None,
        typer.Option(help="Whether it is depth, whose holes are to be filled. Told from its values by default."),
    ] = None,
    model_name: Annotated[str | None, typer.Option("--model", "-m", metavar="MODEL", help="Not a bundled one.")] = None,
    max_hole: Annotated[
        float, typer.Option(min=0, metavar="PIXELS", help="Fill holes in depth up to this width; inf for all.")
    ] = 20.0,
) -> None:
    """Remove impulse noise from images, or fill the small holes of depth images."""
    from dotrack import solvers
    from dotrack.app.reports.result_report import describe_denoising
    from dotrack.core.denoising.model import DenoisingModel
    from dotrack.models.library import load_model
    from dotrack.recordings.images import FLOAT_ONLY_SUFFIXES, read_image, read_labels, write_image

    model = load_model(model_name, DenoisingModel) if model_name else None
    destinations = Destinations(output, images, (mask, Path(model_name) if model_name else None))

    def handle(path: Path) -> None:
        image = read_image(path)
        name = f"{path.stem}.tif" if path.suffix.lower() in FLOAT_ONLY_SUFFIXES else path.name
        marked, destination = read_labels(mask, image.shape[:2]) if mask else None, destinations.of(name)
        with about_file(path):
            cleaned = solvers.denoise(image, noise, mask=marked, depth=depth, model=model, max_hole=max_hole)
        write_image(destination, cleaned.image)
        say(f"{path}: {describe_denoising(cleaned)}; wrote {destination}")
        if cleaned.noise == "holes" and depth is None:
            say("  It was taken for a depth image. If it is a picture, add --no-depth.")

    each_input(images, handle)
