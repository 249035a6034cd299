"""Commands that take several inputs."""

from collections.abc import Callable, Iterable
from typing import TypeVar

import typer

from dotrack.app.cli.progress import say
from dotrack.core.errors import DotrackError

BAD_INPUT = 2
Input = TypeVar("Input")


def each_input(inputs: Iterable[Input], handle: Callable[[Input], None]) -> None:
    """A bad input is named and the others are still done. The exit code then says that one was bad."""
    failed = False
    for each in inputs:
        try:
            handle(each)
        except DotrackError as error:
            say(f"dotrack: {error}")
            failed = True
    if failed:
        raise typer.Exit(BAD_INPUT)
