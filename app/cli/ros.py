"""`dotrack ros`."""

from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from dotrack.app.cli.options import (
    MODEL_OPTION,
    CameraPose,
    DepthScale,
    GivenIntrinsics,
    Inits,
    Instances,
    Smoothing,
    WorldFrame,
    in_metres_per_unit,
    load_targets,
)
from dotrack.app.cli.progress import announce_compiling, say
from dotrack.core.errors import InputError


def ros(
    context: typer.Context,
    models: Annotated[list[str] | None, MODEL_OPTION] = None,
    depth: Annotated[str, typer.Option(metavar="TOPIC", help="Of depth images, raw or compressed.")] = "",
    colour: Annotated[str, typer.Option(metavar="TOPIC", help="Of colour images, or auto. By default, none.")] = "",
    no_depth: Annotated[bool, typer.Option("--no-depth", help="Use the --colour topic alone.")] = False,
    frame: WorldFrame = None,
    camera_pose: CameraPose = None,
    instances: Instances = None,
    inits: Inits = None,
    smoothing: Smoothing = 1.0,
    intrinsics: GivenIntrinsics = None,
    depth_scale: DepthScale = None,
    tf: Annotated[bool, typer.Option(help="Also publish the poses on /tf.")] = True,
) -> None:
    """Run as a ROS 2 node, until Ctrl-C. --ros-args may follow, and its parameters overrule these options."""
    from dotrack.app.ros.node import TrackerNode
    from dotrack.app.runs.run import TrackingRun
    from dotrack.app.runs.world import world_for
    from dotrack.cameras.camera import Camera
    from dotrack.cameras.ros.device import AUTOMATIC, Topics
    from dotrack.cameras.ros.library import Connection
    from dotrack.recordings.formats import overrides_from

    # A node that is stopped has done nothing wrong, so that is no error for `ros2 launch`.
    with suppress(KeyboardInterrupt), ExitStack() as opened:
        connection = opened.enter_context(closing(Connection("dotrack", context.obj or ())))
        options: dict[str, Any] = {
            "models": models or [],
            "depth": depth,
            "colour": colour,
            "frame": frame,
            "instances": instances,
        }
        options |= {"camera_pose": camera_pose and str(camera_pose), "intrinsics": intrinsics, "no_depth": no_depth}
        given = _parameters(connection.node, options | {"smoothing": smoothing, "depth_scale": depth_scale, "tf": tf})
        streams = (given["colour"], "") if given["no_depth"] else (given["depth"], given["colour"])
        if not given["models"] or streams[0] in ("", AUTOMATIC):
            raise InputError(
                "give a model and a depth topic: -m MODEL --depth TOPIC, or the parameters models and depth. For "
                "colour alone, give --no-depth --colour TOPIC"
            )
        targets = load_targets(given["models"], inits or [], given["instances"] or None)
        overrides = overrides_from(given["intrinsics"] or None, in_metres_per_unit(given["depth_scale"] or None))
        overrides = replace(overrides, with_depth=not given["no_depth"])
        topics = Topics(connection, streams[0], streams[1], overrides)
        camera = opened.enter_context(Camera(lambda: topics, overrides))
        world = world_for(camera, Path(given["camera_pose"]) if given["camera_pose"] else None, given["frame"])
        announce_compiling()
        run = TrackingRun(camera, targets, True, given["smoothing"] / 1000, bool(given["colour"]), True, world)
        run.warm_up()
        node = TrackerNode(connection.node, camera, run, given["tf"])
        hint = "" if given["colour"] else ", on depth alone: --colour auto or --colour TOPIC adds colour"
        say(f"Tracking {', '.join(run.targets)} in {camera.name}{hint}. Ctrl-C stops.")
        node.run()


def _parameters(node: Any, options: dict[str, Any]) -> dict[str, Any]:
    """Declares each, read-only, with the option as its default. Launch files may give any as text."""
    from dotrack.app.ros.messages import kind

    given: dict[str, Any] = {}
    for name, option in options.items():
        default = "" if option in (None, []) else option
        descriptor = kind("rcl_interfaces/ParameterDescriptor")(read_only=True, dynamic_typing=True)
        value = node.declare_parameter(name, default, descriptor).value
        try:
            if name == "models":
                given[name] = [value] if value and isinstance(value, str) else list(map(str, value))
            elif name in ("tf", "no_depth"):
                given[name] = {"true": True, "false": False}[str(value).lower()]
            elif not isinstance(value, str | int | float):
                if name != "intrinsics":
                    raise TypeError
                given[name] = ",".join(map(str, value))
            else:
                given[name] = float(value or 0) if name in ("smoothing", "depth_scale") else str(value)
        except (KeyError, TypeError, ValueError):
            raise InputError(f"the parameter {name} cannot be {value!r}") from None
    return given
