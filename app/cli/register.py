"""`dotrack register`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from dotrack.app.cli.batch import Destinations, each_input, matrix_in_words
from dotrack.app.cli.options import AsJson
from dotrack.app.cli.progress import say
from dotrack.core.errors import about_file


def register(
    model_name: Annotated[str, typer.Argument(metavar="MODEL", help="From `dotrack train --for registration`.")],
    scenes: Annotated[
        list[Path], typer.Argument(metavar="SCENE...", help="Point clouds or meshes, in the shape's units.")
    ],
    init: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The pose to start from: 4x4, or 3x3 in 2D. The identity by default."),
    ] = None,
    search: Annotated[bool, typer.Option("--search", help="Start from many poses, for when none is known.")] = False,
    polish: Annotated[bool, typer.Option(help="End with a few steps of ICP.")] = True,
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", metavar="FILE_OR_FOLDER", help="Write each scene, moved into the shape's frame."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find a shape's pose in point clouds."""
    from dotrack.app.problems.point_files import (
        CLOUD_SUFFIXES,
        in_shape_frame,
        read_first_pose,
        read_scene,
        write_cloud,
    )
    from dotrack.app.reports.result_report import describe_misfit
    from dotrack.core.registration import register as registration
    from dotrack.core.registration.model import RegistrationModel
    from dotrack.models.library import load_model

    model = load_model(model_name, RegistrationModel)
    start = read_first_pose(init, model.dimensions) if init else None
    destinations = Destinations(output, scenes, (init, Path(model_name))) if output else None
    registration.register(model, model.points)  # so that no scene's time includes loading the compiled code

    def handle(path: Path) -> None:
        scene = read_scene(path, model.dimensions)
        with about_file(path):
            found = registration.register(model, scene, start, polish=polish, search=search)
        if destinations:
            name = path.name if path.suffix.lower() in CLOUD_SUFFIXES else f"{path.stem}.ply"
            write_cloud(destinations.of(name), in_shape_frame(scene, found.pose))
        facts = {
            "scene": str(path),
            "pose": found.pose.tolist(),
            "score": round(found.score, 4),
            "ms": round(found.ms, 3),
            "explained": round(found.explained, 3),
            "fits": found.fits,
        }
        shares = f"{found.score:.0%} of its points are on the shape, and explain {found.explained:.0%} of it"
        in_words = f"{path}: {shares}, in {found.ms:.2f} ms"
        typer.echo(json.dumps(facts) if as_json else f"{in_words}\n{matrix_in_words(found.pose)}")
        if not found.fits:
            advice = "" if search else " Try --init or --search."
            say(f"dotrack: warning: {path}: {describe_misfit(found)}{advice}")

    each_input(scenes, handle)
