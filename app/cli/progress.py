"""Progress on standard error: a bar on a terminal, and a plain line per activity in a log."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import typer

Report = Callable[[str, float | None], None]
"""Takes the activity, and the fraction done where there is an end."""


def say(message: str) -> None:
    typer.echo(message, err=True)


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"dotrack: warning: {record.getMessage()}")


@contextmanager
def warnings_shown() -> Iterator[None]:
    logger, handler = logging.getLogger("dotrack"), _Warnings(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


@contextmanager
def progress_bar() -> Iterator[Report]:
    """Shows nothing where standard error is not a terminal."""
    if not sys.stderr.isatty():
        yield lambda activity, fraction: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Starting", total=None)
        yield lambda activity, done: bar.update(task, description=activity, completed=done, total=done and 1.0)


@contextmanager
def progress_bar_or_lines() -> Iterator[Report]:
    told: set[str] = set()

    def tell_once(activity: str, fraction: float | None) -> None:
        if activity not in told:
            told.add(activity)
            say(f"{fraction or 0:4.0%}  {activity}")

    with progress_bar() as report:
        yield report if sys.stderr.isatty() else tell_once


def announce_compiling() -> None:
    from dotrack.app.startup.precompile import is_tracker_compiled

    if not is_tracker_compiled():
        say("Compiling the tracker. That takes about a minute, and happens only once.")
