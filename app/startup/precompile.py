"""Compiling kernels in another process, which can report its progress and be stopped at any moment.

It leaves them in the cache on disk, from where this process then loads them.
"""

import dataclasses
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from dotrack.core.environment import module_command
from dotrack.trainers.progress import OnProgress, Phase

_PACKAGE = Path(__file__).resolve().parents[2]
_POLL_SECONDS = 0.1


def _tracking() -> None:
    from dotrack.app.runs.demo import demo_targets
    from dotrack.core.tracking.warm_up import warm_up

    warm_up(demo_targets()[0].model, with_colour=True)


def _training() -> None:
    from dotrack.recordings.simulated.shapes import hat
    from dotrack.trainers.tracking.settings import TrackingSettings
    from dotrack.trainers.tracking.trainer import train_tracking_model

    tiny = dataclasses.replace(TrackingSettings.coarse, sectors=1, examples=20, maps=1)
    train_tracking_model(hat(), "", TrackingSettings(tiny, tiny))


def _scanning() -> None:
    from dotrack.core.scanning.warm_up import warm_up

    warm_up()


def _registration() -> None:
    from dotrack.app.problems.samples import sample_registration_model, sample_scene
    from dotrack.core.registration.register import register

    register(sample_registration_model(examples=50), sample_scene())


def _pnp() -> None:
    from dotrack.app.problems.samples import sample_matches
    from dotrack.solvers import solve_pnp

    solve_pnp(*sample_matches())


def _denoising() -> None:
    import numpy as np

    from dotrack.solvers import denoise

    denoise(np.full((8, 8), 9, np.uint8), mask=np.eye(8))


class _Part(NamedTuple):
    exercise: Callable[[], None]
    package: str
    functions: int
    """About how many the compiler works through."""


_PARTS = {
    "the tracker": _Part(_tracking, "core/tracking", 355),
    "the trainer": _Part(_training, "trainers/tracking", 97),
    "the scanner": _Part(_scanning, "core/scanning", 57),
    "registration": _Part(_registration, "trainers/registration", 70),
    "camera pose": _Part(_pnp, "core/pnp", 58),
    "denoising": _Part(_denoising, "core/denoising", 22),
}


def ensure_compiled(part: str, on_progress: OnProgress) -> None:
    """Returns at once after the first time. If the other process fails, this one compiles when it needs to."""
    from dotrack.core.compiler.cache import can_be_written

    if not can_be_written(_cache_of(part)) or _stamp(part).exists():
        return
    phase, done = Phase(on_progress, f"Compiling {part}, which happens only once", 0, 1), bytearray()
    command = module_command(__name__, part)
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, bufsize=0) as child:
        listener = threading.Thread(target=_collect, args=(child.stdout, done), name="dotrack-precompile")
        listener.start()
        try:
            while listener.is_alive():
                phase.report(min(len(done) / _PARTS[part].functions, 0.98))
                listener.join(_POLL_SECONDS)
            child.wait()
        finally:
            child.kill()
            listener.join()


def is_tracker_compiled() -> bool:
    """By this module or by anything else."""
    return any(_cache_of("the tracker").rglob("evaluate._evaluate*"))


def _collect(stream: Any, done: bytearray) -> None:
    while mark := stream.read(1):
        done += mark


def _stamp(part: str) -> Path:
    return _cache_of(part) / f"{part}.ready"


def _cache_of(part: str) -> Path:
    from dotrack.core.compiler.cache import cache_folder

    return cache_folder(_PACKAGE / _PARTS[part].package)


def _compile(part: str) -> None:
    from numba.core import event

    class Marks(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            pass

        def on_end(self, _: object) -> None:
            sys.stdout.write(".")
            sys.stdout.flush()

    with event.install_listener("numba:compile", Marks()):
        _PARTS[part].exercise()
    with suppress(OSError):
        _stamp(part).parent.mkdir(parents=True, exist_ok=True)
        _stamp(part).touch()


if __name__ == "__main__":
    _compile(sys.argv[1])
