"""Lets long work outside the solver of programs end soon after a signal or the time limit."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_should_stop: ContextVar[Callable[[], object] | None] = ContextVar("should_stop", default=None)


class Stopped(Exception):
    """Raised at a checkpoint."""


@contextmanager
def stopping_when(should_stop: Callable[[], object] | None) -> Iterator[None]:
    token = _should_stop.set(should_stop)
    try:
        yield
    finally:
        _should_stop.reset(token)


def checkpoint() -> None:
    """To be called in every loop whose length the problem decides."""
    if (should_stop := _should_stop.get()) and should_stop():
        raise Stopped
