"""What a person sees on standard error while a solve runs."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from cbsolve.cli.streams import is_terminal, show
from cbsolve.model.solution import Round
from cbsolve.output.text import counted, safe, shortened

_HEARTBEAT_SECONDS = 10.0  # a log shows that a long round is alive


class Progress:
    """Shows nothing."""

    purpose = ""  # of the round that is running

    def iteration(self, round_number: int, iteration: int, objective: float, infeasibility: float) -> None:
        pass

    def round_finished(self, summary: Round) -> None:
        pass


class LogProgress(Progress):
    """Plain lines, for a pipe or a batch log."""

    def __init__(self) -> None:
        self._last_line = time.monotonic()

    def iteration(self, round_number: int, iteration: int, objective: float, infeasibility: float) -> None:
        if time.monotonic() - self._last_line > _HEARTBEAT_SECONDS:
            self._log(_iteration_line(self.purpose, round_number, iteration, objective, infeasibility))

    def round_finished(self, summary: Round) -> None:
        self._log(_round_line(summary))

    def _log(self, line: str) -> None:
        show(line, err=True)
        self._last_line = time.monotonic()


class LiveProgress(Progress):
    """Keeps the latest news, which the display's own thread formats ten times a second."""

    def __init__(self) -> None:
        self.latest: tuple[int, int, float, float] | None = None
        self.rounds: list[Round] = []

    def iteration(self, round_number: int, iteration: int, objective: float, infeasibility: float) -> None:
        self.latest = (round_number, iteration, objective, infeasibility)

    def round_finished(self, summary: Round) -> None:
        self.rounds.append(summary)


@contextmanager
def progress_display(name: str, quiet: bool, verbose: bool) -> Iterator[Progress]:
    if quiet:
        yield Progress()
    elif verbose or not is_terminal(sys.stderr):
        yield LogProgress()
    else:
        with _live_display(shortened(safe(name), 50)) as progress:
            yield progress


@contextmanager
def _live_display(name: str) -> Iterator[Progress]:
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    progress, start = LiveProgress(), time.monotonic()

    def picture() -> Text:  # a Text is never read as markup
        text = Text(no_wrap=True, overflow="crop")
        text.append(name, "bold").append(f": solving, {time.monotonic() - start:.1f} s\n")
        for summary in progress.rounds[-5:]:
            text.append(_round_line(summary) + "\n", "dim")
        latest = progress.latest
        return text.append(_iteration_line(progress.purpose, *latest) if latest else "preparing derivatives")

    console = Console(stderr=True)
    with Live(console=console, get_renderable=picture, refresh_per_second=10, transient=True, redirect_stdout=False):
        yield progress


def _iteration_line(purpose: str, round_number: int, iteration: int, objective: float, infeasibility: float) -> str:
    figures = f"iteration {iteration}, objective {objective:.9g}, equations off by {infeasibility:.0e}"
    return f"round {round_number} ({safe(purpose)}): {figures}"


def _round_line(summary: Round) -> str:
    facts = [counted(summary.segments, "segment"), counted(summary.iterations, "iteration")]
    if not summary.converged:
        facts.append("not converged")
    elif summary.objective is not None:
        facts.append(f"objective {summary.objective:.9g}")
    if summary.estimate is not None:
        facts.append(f"error {summary.estimate:.0e}")
    return f"round {summary.number}: {', '.join(facts)} ({safe(summary.purpose)})"
