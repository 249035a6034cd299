"""The commands, and the one place where errors become messages and exit codes."""

import signal
import sys
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from dotrack.app.cli import bop, denoise, doctor, info, pnp, record, register, ros, scan, track, train, window
from dotrack.app.cli.batch import BAD_INPUT
from dotrack.app.cli.progress import warnings_shown
from dotrack.app.runs.stopping import drop_standard_output, outlast_the_terminal, signals_handled
from dotrack.app.startup.system_libraries import LIBRARIES
from dotrack.core.environment import warn_of_opencv_clash
from dotrack.core.errors import DotrackError, in_words

INTERRUPTED = 130
_ROS_ARGS = "--ros-args"

COMMANDS: dict[str, Callable[..., None]] = {
    "gui": window.gui,
    "demo": window.demo,
    "scan": scan.scan,
    "train": train.train,
    "track": track.track,
    "bop": bop.bop,
    "ros": ros.ros,
    "record": record.record,
    "register": register.register,
    "pnp": pnp.pnp,
    "denoise": denoise.denoise,
    "info": info.info,
    "doctor": doctor.doctor,
}

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for name, command in COMMANDS.items():
    app.command(name)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"dotrack {version('dotrack')}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Track rigid objects in 6 degrees of freedom in depth images. With no command, open the app."""


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    if not words or words[0] not in (*COMMANDS, "-h", "--help", "--version"):
        words.insert(0, "gui")
    # What `ros2 launch` adds is for rclpy, and comes last.
    own_count = words.index(_ROS_ARGS) if words[0] == "ros" and _ROS_ARGS in words else len(words)
    outlast_the_terminal()
    try:
        # Until a command has results to keep, each request stops it as Ctrl-C does, which removes its drafts.
        with signals_handled(signal.default_int_handler), warnings_shown():
            warn_of_opencv_clash()
            code = int(app(words[:own_count], prog_name="dotrack", standalone_mode=False, obj=words[own_count:]) or 0)
    except DotrackError as error:
        return _fail(str(error))
    except typer.TyperException as error:
        return _fail(f"{error.format_message()}\nSee `dotrack {words[0]} --help`.")
    except BrokenPipeError:
        # The reader has had enough, as `head` does. Python's last flush must not fail again.
        drop_standard_output()
        return 0
    except OSError as error:  # such as a name that is too long for the file system even to look up
        return _fail(in_words(error))
    except ImportError as error:  # opencv-python needs a desktop's libraries, which a slim container lacks
        if not any(library in str(error) for library in (*LIBRARIES, "libxcb.so", "libgthread")):
            raise
        return _fail(f"{error}; `dotrack doctor` prints the command that installs what is missing")
    if code == INTERRUPTED:
        typer.echo("Cancelled.", err=True)
    return code


def _fail(message: str) -> int:
    typer.echo(f"dotrack: {message}", err=True)
    return BAD_INPUT
