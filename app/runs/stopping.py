"""The polite ways to end a run: Ctrl-C, `kill`, and closing its terminal."""

import io
import os
import select
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
_ECHO_SECONDS = 1.0
"""A shell, `timeout` or a finger often sends one request twice."""


class Stop(threading.Event):
    """Set by a request to stop. The work looks at it between frames, and then keeps what it has done."""

    is_urgent = False
    """Whether Ctrl-C came again later. What could be made anew is then left undone."""
    _since = 0.0

    def request(self, number: int) -> None:
        if not self._since:
            self._since = time.monotonic()
            self.set()
        elif number == signal.SIGINT and time.monotonic() - self._since > _ECHO_SECONDS:
            self.is_urgent = True
            with suppress(OSError):  # Windows cannot tell
                if not select.select([], [sys.stdout], [], 0)[1]:  # a full pipe, which nobody reads
                    drop_standard_output()


@contextmanager
def stop_requests() -> Iterator[Stop]:
    """Inside, no request raises anything, so none can tear a file apart."""
    stop = Stop()
    with signals_handled(lambda number, _: stop.request(number)):
        yield stop


@contextmanager
def signals_handled(handler: Callable[[int, Any], object]) -> Iterator[None]:
    """One that is ignored, as under `nohup`, stays so."""
    heeded = [each for each in _SIGNALS if signal.getsignal(each) is not signal.SIG_IGN]
    before = {each: signal.signal(each, handler) for each in heeded}
    try:
        yield
    finally:
        for each, earlier in before.items():
            signal.signal(each, earlier)


def drop_standard_output() -> None:
    with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), sys.stdout.fileno())


class _Unheard(io.FileIO):
    def write(self, content: Any) -> int:
        with suppress(OSError):
            return super().write(content)
        return len(content)


def outlast_the_terminal() -> None:
    """A message that nobody is left to read must not end the work before its results are saved."""
    stream = sys.__stderr__
    if stream and sys.stderr is stream and sys.platform != "win32":  # whose console is no plain file
        raw = _Unheard(stream.fileno(), "w", closefd=False)
        sys.stderr = io.TextIOWrapper(raw, stream.encoding, stream.errors, write_through=True)
