"""Ctrl-C, SIGTERM and exit codes."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType

EXIT_CODES = {"optimal": 0, "failed": 1, "infeasible": 3, "inaccurate": 4, "limit": 4, "interrupted": 130}

# `timeout` and job schedulers send one signal twice, to the process and to its group. That is no second request.
_ECHO_SECONDS = 1.0


class Terminated(BaseException):
    """What KeyboardInterrupt is to Ctrl-C, for SIGTERM."""


class StopSignals(ExitStack):
    """Inside `with`, a signal only sets `requested`: an exception raised in one of Ipopt's callbacks can get lost.

    A second signal, a second or more later, raises all the same, for the steps that never look at the request.
    """

    def __init__(self) -> None:
        super().__init__()
        self.received: int | None = None
        self._since = 0.0

    def __enter__(self) -> "StopSignals":
        for number in (signal.SIGINT, signal.SIGTERM):
            self.enter_context(_handled(number, self._note))
        return self

    @property
    def requested(self) -> bool:
        return self.received is not None

    def exit_code(self, status: str) -> int:
        return 128 + self.received if status == "interrupted" and self.received else EXIT_CODES[status]

    def _note(self, number: int, frame: FrameType | None) -> None:
        if self.received is None:
            self.received, self._since = int(number), time.monotonic()
        elif time.monotonic() - self._since > _ECHO_SECONDS:
            _raise(number, frame)


@contextmanager
def terminate_by_exception() -> Iterator[None]:
    """SIGTERM unwinds the stack, so that no temporary file or worker is left behind."""
    with _handled(signal.SIGTERM, _raise):
        yield


def _raise(number: int, frame: FrameType | None) -> None:
    raise KeyboardInterrupt if number == signal.SIGINT else Terminated


@contextmanager
def _handled(number: int, handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():  # only that one may set handlers
        yield
        return
    previous = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, previous)
