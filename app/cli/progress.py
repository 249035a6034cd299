"""Progress on standard error: a bar on a terminal, and a plain line per activity in a log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import typer

Report = Callable[[str, float], None]
"""Takes the activity and the fraction done."""


def say(message: str) -> None:
    typer.echo(message, err=True)


@contextmanager
def progress_bar() -> Iterator[Report]:
    """Shows nothing where standard error is not a terminal."""
    if not sys.stderr.isatty():
        yield lambda activity, fraction: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Starting", total=1.0)
        yield lambda activity, fraction: bar.update(task, description=activity, completed=fraction)


@contextmanager
def progress_bar_or_lines() -> Iterator[Report]:
    told: set[str] = set()

    def tell_once(activity: str, fraction: float) -> None:
        if activity not in told:
            told.add(activity)
            say(f"{fraction:4.0%}  {activity}")

    with progress_bar() as report:
        yield report if sys.stderr.isatty() else tell_once
