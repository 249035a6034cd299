"""A device in a process of its own, for an SDK that can crash or block for good. POSIX only."""

import importlib
import multiprocessing
import signal
import subprocess
import sys
from contextlib import closing, suppress
from multiprocessing.connection import Connection
from typing import Any

from dotrack.cameras.device import CameraError, Device
from dotrack.core.environment import module_command
from dotrack.recordings.capture import Capture

OPEN_SECONDS, CLOSE_SECONDS = 15.0, 1.0


class Isolated:
    """The child opens the device and sends its name. Then it answers each timeout that it gets with a `grab`."""

    def __init__(self, adapter: type[Device], serial: str) -> None:
        self.serial, self._asked = serial, False
        self._pipe, theirs = multiprocessing.Pipe()
        with theirs:
            command = module_command(__name__, adapter.__module__, adapter.__name__, serial, str(theirs.fileno()))
            quiet = subprocess.DEVNULL
            self._child = subprocess.Popen(command, stdin=quiet, stdout=quiet, pass_fds=[theirs.fileno()])
        try:
            if not self._pipe.poll(OPEN_SECONDS):
                raise TimeoutError("its driver does not answer")
            self.name: str = self._answer()
        except BaseException:
            self.close()
            raise

    def grab(self, timeout: float) -> Capture | None:
        if not self._asked:
            with suppress(OSError):  # a child that has died shows in the answer
                self._pipe.send(timeout)
        self._asked = not self._pipe.poll(2 * timeout)
        return None if self._asked else self._answer()

    def close(self) -> None:
        self._pipe.close()
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(CLOSE_SECONDS)
        self._child.kill()
        self._child.wait()

    def _answer(self) -> Any:
        try:
            answer = self._pipe.recv()
        except (EOFError, OSError):
            raise ChildProcessError("its driver crashed") from None
        if isinstance(answer, Exception):
            raise answer
        return answer


def _serve(module: str, adapter: str, serial: str, descriptor: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    with Connection(int(descriptor)) as pipe, suppress(EOFError, ConnectionError):
        try:
            with closing(getattr(importlib.import_module(module), adapter)(serial)) as device:
                pipe.send(device.name)
                while True:
                    pipe.send(device.grab(pipe.recv()))
        except Exception as error:  # an SDK's own kinds may not survive the pipe
            pipe.send(error if isinstance(error, CameraError) else RuntimeError(str(error) or type(error).__name__))


if __name__ == "__main__":
    _serve(*sys.argv[1:])
