"""The options that name what to track, for every command that tracks."""

from typing import TYPE_CHECKING, Annotated

import typer

from dotrack.core.errors import InputError

if TYPE_CHECKING:
    from dotrack.app.run import Target

SOURCE_HELP = "A BOP scene folder, or `demo`."
MODEL_OPTION = typer.Option(
    "--model", "-m", metavar="MODEL", help="A .dotrack file, or a bundled or library model. Repeat for more objects."
)
Inits = Annotated[
    list[str] | None,
    typer.Option(
        "--init",
        metavar="INIT",
        help="Where each model is at first, in order: auto (the default), a pixel U,V on it, a text file with a 4x4 "
        "pose in metres, or reference:OBJ_ID for the recording's own pose.",
    ),
]


def load_targets(models: list[str], inits: list[str]) -> "list[Target]":
    from dotrack.app.run import AUTO, Target
    from dotrack.models.library import load_model

    loaded = [load_model(model) for model in models]
    if inits and len(inits) != len(models):
        raise InputError(f"give one --init per model, or none: {len(models)}, not {len(inits)}")
    return [Target(model, init) for model, init in zip(loaded, inits or [AUTO] * len(models), strict=True)]
