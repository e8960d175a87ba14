"""The loop of a batch: hand out the cases that are ready, and file what comes back."""

import heapq
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from cbsolve.batch.cases import INVALID, Case, Cases, Record, Settings
from cbsolve.batch.executor import Dispatcher, Executor, Lost
from cbsolve.batch.neighbours import Plan
from cbsolve.batch.store import Store, saved_solution
from cbsolve.batch.task import CaseTask, Outcome, allowed_seconds
from cbsolve.reader.errors import InputError

_STATUS_OF_LOSS = {"crash": "failed", "error": "failed", "hang": "limit", "stop": "interrupted"}


@dataclass(frozen=True)
class Ended:
    case: Case
    record: Record
    json: str  # the text of its solution.json
    kept: bool  # from an earlier call


@dataclass(frozen=True)
class _Neighbour:
    folder: Path
    solution: bytes | None  # None if it was solved by an earlier call, and is only on disk


@dataclass(frozen=True)
class _Started:
    case: Case
    neighbour: _Neighbour | None
    followers: list[int]
    kept: bool = False


class Runner:
    def __init__(self, cases: Cases, plan: Plan, settings: Settings, store: Store, resume: bool) -> None:
        self._cases, self._plan, self._settings, self._store, self._resume = cases, plan, settings, store, resume
        self._leaders = plan.leaders()
        self._ready: list[tuple[int, _Neighbour | None]] = []  # a heap
        self._running: dict[int, _Started] = {}

    def run(self, executor: Executor, should_stop: Callable[[], bool]) -> Iterator[Ended | None]:
        """Each case as it ends, with its files written. None comes many times a second, for a display to move on."""
        dispatcher = Dispatcher(executor, should_stop)
        unfiled: list[tuple[_Started, Outcome]] = []
        while True:
            # Workers get their next case first, and solve it while we write.
            while dispatcher.has_room and len(unfiled) < 64 and (started := self._next()):
                if outcome := self._without_solving(started.case):
                    unfiled.append(self._release(replace(started, kept=bool(outcome.json)), outcome))
                else:
                    self._submit(dispatcher, started)
            if not unfiled and not dispatcher.busy:
                return
            if unfiled:
                yield from (self._file(*entry) for entry in unfiled)
                unfiled.clear()
                if dispatcher.has_room and self._ready:
                    continue
            yield None
            for index, result in dispatcher.ended() if dispatcher.busy else ():
                if isinstance(result, Lost):
                    result = Outcome(Record(_STATUS_OF_LOSS[result.cause], result.message))
                unfiled.append(self._release(self._running.pop(index), result))

    def _next(self) -> _Started | None:
        """Followers before new leaders, so that few solutions wait in memory."""
        index, neighbour = heapq.heappop(self._ready) if self._ready else (next(self._leaders, None), None)
        return None if index is None else _Started(self._cases[index], neighbour, self._plan.take_followers(index))

    def _without_solving(self, case: Case) -> Outcome | None:
        if isinstance(case.source, InputError):
            return Outcome(Record(INVALID, str(case.source)))
        return self._store.finished(case) if self._resume else None

    def _submit(self, dispatcher: Dispatcher, started: _Started) -> None:
        case, neighbour = started.case, started.neighbour
        assert not isinstance(case.source, InputError)
        solution = (neighbour.solution or saved_solution(neighbour.folder)) if neighbour else None
        near = (neighbour.folder.name, solution) if neighbour and solution else None
        task = CaseTask(case.source, case.values, self._settings, case.guess, near, bool(started.followers))
        self._running[case.number] = started
        dispatcher.submit(case.number, task, allowed_seconds(case.time_limit, self._settings.starts))

    def _release(self, started: _Started, outcome: Outcome) -> tuple[_Started, Outcome]:
        """Its followers start from this case if it is solved, and otherwise from where it started itself."""
        solved = outcome.record.status == "optimal"
        neighbour = _Neighbour(started.case.folder, outcome.solution) if solved else started.neighbour
        for index in started.followers:
            heapq.heappush(self._ready, (index, neighbour))
        return started, outcome

    def _file(self, started: _Started, outcome: Outcome) -> Ended:
        text = outcome.json if started.kept else self._store.write(started.case, outcome)
        return Ended(started.case, outcome.record, text, started.kept)
