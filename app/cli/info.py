"""`dotrack info`."""

import json
from typing import Annotated

import typer

from dotrack.app.cli.batch import each_input
from dotrack.app.cli.options import AsJson, DepthAlong, DepthScale, GivenIntrinsics, NoDepth, Topic, Units


def info(
    paths: Annotated[list[str], typer.Argument(metavar="PATH...", help="Shapes, recordings or models.")],
    as_json: AsJson = False,
    units: Units = None,
    intrinsics: GivenIntrinsics = None,
    depth_scale: DepthScale = None,
    topic: Topic = None,
    depth_along: DepthAlong = "z",
    no_depth: NoDepth = False,
) -> None:
    """Describe a shape, a recording or a model."""
    from dotrack.app.reports.descriptions import describe
    from dotrack.app.runs.sources import SourceOptions

    def tell(path: str) -> None:
        facts = describe(path, units, SourceOptions(intrinsics, depth_scale, topic, depth_along, not no_depth))
        if as_json:
            typer.echo(json.dumps(facts))
            return
        problems = facts.pop("problems", [])
        typer.echo(facts.pop("path"))
        for name, value in [*facts.items(), *(("problem", problem) for problem in problems)]:
            typer.echo(f"  {name.replace('_', ' '):18} {_in_words(value)}")

    each_input(paths, tell)


def _in_words(value: object) -> str:
    if isinstance(value, list):
        return "  ".join(map(_in_words, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
