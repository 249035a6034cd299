"""Ctrl-C and SIGTERM, for work that they must not tear apart."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

_SIGNALS = signal.SIGINT, signal.SIGTERM


@contextmanager
def interrupts_noted() -> Iterator[threading.Event]:
    """They only set the event."""
    interrupted = threading.Event()
    with _handled_by(interrupted.set, _SIGNALS):
        yield interrupted


@contextmanager
def interrupts_held() -> Iterator[None]:
    """One waits for the block's end. A second does not, as the block may be stuck on a full pipe."""
    interrupted = threading.Event()

    def hold() -> None:
        if interrupted.is_set():
            raise KeyboardInterrupt
        interrupted.set()

    with _handled_by(hold, [each for each in _SIGNALS if signal.getsignal(each) is not signal.SIG_IGN]):
        yield
    if interrupted.is_set():
        raise KeyboardInterrupt


@contextmanager
def _handled_by(handle: Callable[[], None], signals: Sequence[signal.Signals]) -> Iterator[None]:
    handlers = [signal.signal(each, lambda *_: handle()) for each in signals]
    try:
        yield
    finally:
        for each, handler in zip(signals, handlers, strict=True):
            signal.signal(each, handler)
