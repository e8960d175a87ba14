"""What ends a run whatever its rules would still try: a signal, and the limits on time, iterations and size."""

import time
from dataclasses import replace

from cbsolve.model.monitor import Monitor
from cbsolve.model.problem import MeshSettings, Problem
from cbsolve.nlp.interface import Ending
from cbsolve.record import record
from cbsolve.strategy.history import History
from cbsolve.strategy.plan import Aim, Plan
from cbsolve.strategy.schedules.standing import is_scheduling
from cbsolve.transcription.mesh import Role

_SEGMENTS_A_MARK = 4  # beyond the limit: the times that a problem states are none of refinement's doing
_GRACE = 0.7  # seconds
_MOST_ROUNDS = 80  # no problem tried has gained from more than half as many


@record
class Cut:
    reason: str
    by_signal: bool = False
    by_user: bool = True  # by a limit that the user can raise
    abrupt: bool = True  # a solution may not have been through all its challenges
    overdue: bool = False  # and there is no time for any further check


class RunBudget:
    def __init__(self, problem: Problem, monitor: Monitor) -> None:
        self._problem, self._monitor, self._began = problem, monitor, time.perf_counter()
        self._stopped = 0.0

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    def stop(self) -> Cut | None:
        """Polled during every stage of the work."""
        limit = self._problem.solver.time_limit
        if self._monitor.should_stop():
            return Cut("Interrupted before the solution was complete.", by_signal=True)
        if limit is not None and self.seconds > limit:
            return Cut(f"The time limit of {limit:g} s ended the run.")
        return None

    def overdue(self) -> Cut | None:
        """Checks that are under way get a moment to finish."""
        if (stop := self.stop()) is None:
            return None
        self._stopped = self._stopped or self.seconds
        return replace(stop, overdue=True) if self.seconds > self._stopped + _GRACE else None

    def refusal(self, history: History, plan: Plan | None) -> Cut | None:
        """Why the run cannot go on with this plan. A failed solve may have been cut short, with no plan left."""
        if not history.outcomes or (plan is None and history.last.solved):
            return None
        iterations, segments = self._problem.solver.max_iterations, self._problem.mesh.max_segments
        if stop := self.stop():
            return stop
        if iterations and history.last.attempt.ending == Ending.ITERATIONS:
            return Cut(f"A solve used up max_iterations ({iterations}).")
        if plan and (plan.aim == Aim.ADVANCE or plan.opening) and plan.segments > segments + _for_marks(plan):
            return Cut(
                f"the next mesh would have {plan.segments} segments, over max_segments ({segments})", abrupt=False
            )
        if plan and history.rounds >= _MOST_ROUNDS and not is_scheduling(history):  # which keeps its own count
            return Cut(f"{_MOST_ROUNDS} rounds were not enough", by_user=False, abrupt=False)
        return None


def _for_marks(plan: Plan) -> int:
    count = sum(int((mesh.roles == Role.MARK).sum()) for mesh in plan.meshes)
    return _SEGMENTS_A_MARK * count if plan.form.problem.mesh.max_segments == MeshSettings().max_segments else 0
