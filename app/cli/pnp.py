"""`dotrack pnp`."""

import json
from pathlib import Path
from typing import Annotated, Literal

import typer

from dotrack.app.cli.batch import each_input, matrix_in_words
from dotrack.app.cli.options import AsJson, DepthAlong, DepthScale, Topic
from dotrack.core.errors import InputError, about_file


def pnp(
    inputs: Annotated[
        list[Path],
        typer.Argument(metavar="MATCHES...", help="Files with rows u v X Y Z; or photographs, with --reference."),
    ],
    intrinsics: Annotated[
        str | None, typer.Option(metavar="FILE", help="Of the camera whose pose is sought: a file or FX,FY,CX,CY.")
    ] = None,
    method: Annotated[Literal["do", "do+direct", "do+ransac"], typer.Option(help="What follows DO.")] = "do+ransac",
    threshold: Annotated[float, typer.Option(metavar="PIXELS", help="The largest error of an inlier.")] = 6.0,
    model_name: Annotated[
        str | None, typer.Option("--model", "-m", metavar="MODEL", help="Not the bundled one.")
    ] = None,
    reference: Annotated[
        str | None,
        typer.Option(metavar="RECORDING", help="Match the photographs to an RGB-D frame, which is the world."),
    ] = None,
    frame: Annotated[int | None, typer.Option(metavar="N", help="Of the reference. The first by default.")] = None,
    reference_intrinsics: Annotated[
        str | None, typer.Option(metavar="FILE", help="Where the reference has none.")
    ] = None,
    depth_scale: DepthScale = None,
    topic: Topic = None,
    depth_along: DepthAlong = "z",
    as_json: AsJson = False,
) -> None:
    """Find a camera's pose from 2D-3D matches, or from a photograph and an RGB-D frame."""
    from dotrack import solvers
    from dotrack.app.problems.point_files import read_matches
    from dotrack.app.problems.samples import sample_matches
    from dotrack.app.runs.sources import SourceOptions
    from dotrack.core.pnp.model import PnpModel
    from dotrack.models.library import load_model
    from dotrack.recordings.images import read_photograph
    from dotrack.recordings.lens_files import read_lens

    if not (intrinsics or reference):
        raise InputError("give the camera's intrinsics with --intrinsics")
    lens, model = (
        read_lens(intrinsics) if intrinsics else None,
        load_model(model_name, PnpModel) if model_name else None,
    )
    world = None
    if reference:
        with SourceOptions(reference_intrinsics, depth_scale, topic, depth_along).open_recording(
            reference
        ) as recording:
            world = recording.read(recording.numbers[0] if frame is None else frame)
    solvers.solve_pnp(*sample_matches(), model=model)  # so that no input's time includes loading the compiled code

    def handle(path: Path) -> None:
        photograph = read_photograph(path) if world else None
        given = read_matches(path) if photograph is None else None
        with about_file(path):
            if world and photograph is not None:
                pixels, points = solvers.match_photograph(world, photograph)
                own_lens = solvers.lens_for(photograph, lens, world)
                found = solvers.solve_matched(pixels, points, own_lens, method, threshold, model)
            elif given and lens:
                pixels, points = given
                found = solvers.solve_pnp(pixels, points, lens, method=method, threshold=threshold, model=model)
        pose = None if found.pose is None else found.pose.tolist()
        facts = {"pose": pose, "inliers": found.inliers.tolist(), "matches": len(pixels), "ms": round(found.ms, 3)}
        if as_json:
            typer.echo(json.dumps({"input": str(path), **facts, "fell_back": found.fell_back}))
        elif pose:
            typer.echo(f"{path}: {len(found.inliers)} of {len(pixels)} matches agree, in {found.ms:.2f} ms")
            typer.echo(matrix_in_words(pose))
        else:
            typer.echo(f"{path}: no pose fits its {len(pixels)} matches better than chance")

    each_input(inputs, handle)
