"""The errors that dotrack raises on purpose. Anything else is a bug, and keeps its traceback."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager


class DotrackError(Exception):
    """Base class. The message is fit to show to a user as it is."""


class InputError(DotrackError, ValueError):
    """A file or an argument cannot be used. The message names it and the cause."""


class CancelledError(DotrackError):
    """Long work was stopped at the caller's request."""


@contextmanager
def about_file(path: object) -> Iterator[None]:
    """Put the file's name before any complaint about it, the operating system's included."""
    try:
        yield
    except InputError as error:
        error.args = (f"{path}: {error}",)
        raise
    except OSError as error:
        raise InputError(in_words(error, path)) from error


def in_words(error: OSError, path: object = None) -> str:
    """What the operating system has against a file: by default, against the one that it names."""
    cause, path = (error.strerror or str(error)).lower(), path or error.filename
    return f"{path}: {cause}" if path else cause


@contextmanager
def warnings_ignored() -> Iterator[None]:
    """For calls into a library whose warnings say nothing to a user."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def listed(names: Sequence[str], most: int = 8) -> str:
    """For a message that says what was found."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more if names else "nothing"
