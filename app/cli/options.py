"""The options that several commands share."""

import gc
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from dotrack.core.errors import InputError

if TYPE_CHECKING:
    from dotrack.app.runs.run import Target

SOURCE_HELP = (
    "A recording, a camera (realsense, kinect, kinect2 or azure, with an optional :SERIAL; or webcam, with an optional "
    ":N), ros:TOPIC, or `demo`."
)


def in_metres_per_unit(scale: float | None) -> float | None:
    """No camera's unit is over a metre, so a larger number is units per metre, as Open3D and TUM state it."""
    return 1 / scale if scale and scale > 1 else scale


GivenIntrinsics = Annotated[
    str | None,
    typer.Option("--intrinsics", metavar="FILE", help="The camera's, as a file or FX,FY,CX,CY in pixels."),
]
DepthScale = Annotated[
    float | None,
    typer.Option(
        metavar="SCALE",
        callback=in_metres_per_unit,
        help="Metres per unit of depth, as 0.001; or units per metre, as 5000.",
    ),
]
Topic = Annotated[
    str | None, typer.Option(metavar="NAME", help="A bag's depth topic, or a BOP scene's sensor, among several.")
]
DepthAlong = Annotated[
    Literal["z", "ray"], typer.Option(help="What depth measures: z, or the length of the ray, as some renderers give.")
]
NoDepth = Annotated[
    bool,
    typer.Option("--no-depth", help="Use colour alone. The source may then be a video or a folder of photographs."),
]
Units = Annotated[
    Literal["m", "cm", "mm", "in"] | None,
    typer.Option(help="The shape's units. By default they are as its file declares, or are guessed from its size."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print a line of JSON for each input.")]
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
Instances = Annotated[
    str | None,
    typer.Option(metavar="N|all", help="Track up to N, or all, copies of each model: NAME, NAME#2 and so on."),
]
CameraPose = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A fixed camera's 4x4 world_from_camera. Poses are then in the world."),
]
WorldFrame = Annotated[
    str | None,
    typer.Option("--frame", metavar="FRAME", help="Give poses in this frame of tf, of a bag or of ROS topics."),
]
Smoothing = Annotated[
    float, typer.Option(min=0, metavar="MM", help="Still the pose, letting it trail by at most this. 0 is off.")
]


def load_targets(models: list[str], inits: list[str], instances: str | None = None) -> "list[Target]":
    from dotrack.app.runs.run import AUTO, Target
    from dotrack.core.tracking.model import TrackingModel
    from dotrack.models.library import load_model

    loaded = [load_model(model, TrackingModel) for model in models]
    if inits and len(inits) != len(models):
        raise InputError(f"give one --init per model, or none: {len(models)}, not {len(inits)}")
    if not (instances in (None, "all") or (str(instances).isdecimal() and int(str(instances)) > 0)):
        raise InputError(f"--instances must be a number from 1 on, or all, and is {instances!r}")
    most = None if instances == "all" else int(instances or 1)
    if most != 1 and len({model.name for model in loaded}) < len(loaded):
        raise InputError("with --instances, give each model once, and under a name of its own")
    starts = zip(loaded, inits or [AUTO] * len(models), strict=True)
    return [Target(model, init, instances=most) for model, init in starts]


def collect_garbage_rarely() -> None:
    """Imports make many lasting objects, and collecting among them at the usual rate delays the start."""
    gc.set_threshold(50_000)
