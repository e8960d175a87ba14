"""What a person sees on standard error while a batch runs: how many are done, how many failed, and the time left."""

import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from cbsolve.cli.streams import is_terminal, show

_LOG_SECONDS = 10.0
_FRAME_SECONDS = 0.1


class Tally:
    """Counts, and shows nothing."""

    def __init__(self, total: int) -> None:
        self.total, self.kept = total, 0
        self.statuses: Counter[str] = Counter()
        self._began = self._shown = time.monotonic()

    @property
    def done(self) -> int:
        return self.statuses.total()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def count(self, status: str, kept: bool) -> None:
        self.statuses[status] += 1
        self.kept += kept

    def figures(self) -> str:
        text = f"{self.done}/{self.total} done, {self.done - self.statuses['optimal']} failed"
        if solved := self.done - self.kept:  # kept cases took no time, and say nothing about the rest
            left = round(self.seconds / solved * (self.total - self.done))
            text += f", {left // 3600}:{left // 60 % 60:02}:{left % 60:02} left"
        return text

    def refresh(self) -> None:
        pass

    @contextmanager
    def aside(self) -> Iterator[None]:
        """Whatever else is printed to the terminal is printed inside this."""
        yield

    def _due(self, interval: float) -> bool:
        if time.monotonic() - self._shown < interval:
            return False
        self._shown = time.monotonic()
        return True


class _Log(Tally):
    def refresh(self) -> None:
        if self._due(_LOG_SECONDS):
            show(self.figures(), err=True)


class _Bar(Tally):
    def __init__(self, total: int) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn

        super().__init__(total)
        columns = BarColumn(30), TextColumn("{task.description}", markup=False)
        self.bar = Progress(
            *columns,
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self.bar.add_task(self.figures(), total=total)

    def refresh(self) -> None:
        if self._due(_FRAME_SECONDS):
            self.bar.update(self._task, completed=self.done, description=self.figures(), refresh=True)

    @contextmanager
    def aside(self) -> Iterator[None]:
        self.bar.stop()
        yield
        self.bar.start()


@contextmanager
def batch_progress(total: int, quiet: bool) -> Iterator[Tally]:
    if quiet or not is_terminal(sys.stderr):
        yield Tally(total) if quiet else _Log(total)
    else:
        tally = _Bar(total)
        with tally.bar:
            yield tally
