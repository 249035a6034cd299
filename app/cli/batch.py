"""Commands that take several inputs."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

import typer

from dotrack.app.cli.progress import say
from dotrack.core.errors import DotrackError, InputError, about_file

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


class Destinations:
    """Where each input's result goes: to the file that is named for a single input, or else into a folder."""

    def __init__(self, output: str, inputs: Sequence[Path], other_inputs: Iterable[Path | None] = ()) -> None:
        self._output = Path(output)
        self._is_folder = output.endswith(("/", "\\")) or self._output.is_dir() or not self._output.suffix
        if len(inputs) > 1 and not self._is_folder:
            raise InputError(f"{output}: several inputs need a folder for their results")
        self._protected = [path for path in (*inputs, *other_inputs) if path and path.is_file()]
        self._taken: set[str] = set()

    def of(self, name: str) -> Path:
        """Takes the file's name in a folder. No input is ever overwritten, and no earlier result of this run."""
        from dotrack.app.results.overwriting import refuse_to_overwrite

        path = self._output / name if self._is_folder else self._output
        refuse_to_overwrite(path, self._protected)
        if name.lower() in self._taken:
            raise InputError(f"{path}: another input has the same name, and its result is there")
        self._taken.add(name.lower())
        if self._is_folder:
            with about_file(self._output):
                self._output.mkdir(parents=True, exist_ok=True)
        return path


def matrix_in_words(rows: Iterable[Iterable[float]]) -> str:
    """With all digits: map coordinates run to millions, and multiply the rotation's rounding."""
    return "\n".join("  " + " ".join(f"{number:22.15g}" for number in row) for row in rows)
