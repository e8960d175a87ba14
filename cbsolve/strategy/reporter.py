"""Tells a monitor of the search. Nothing comes back from it but the wish to stop."""

from collections.abc import Callable

from cbsolve.assessment.findings import Assessment
from cbsolve.model.monitor import Monitor
from cbsolve.model.solution import Round, Solution
from cbsolve.nlp.interface import Observer
from cbsolve.record import mutable
from cbsolve.strategy.budget import RunBudget
from cbsolve.strategy.history import History, Solve
from cbsolve.strategy.plan import Plan
from cbsolve.strategy.verdict import least_doubtful


def rounds_of(history: History) -> tuple[Round, ...]:
    """A round is a plan with its repairs."""
    groups: list[list[Solve]] = []
    for outcome in history.all_outcomes:
        groups += [] if outcome.plan.repaired else [[]]
        groups[-1].append(outcome)
    sign, began = -1 if history.problem.maximize else 1, [0.0, *(group[-1].seconds for group in groups)]
    return tuple(
        Round(
            number + 1,
            group[0].plan.purpose,
            group[0].plan.segments,
            sum(outcome.attempt.result.iterations for outcome in group),
            group[-1].solved or group[-1].assessment is not None,
            sign * group[-1].attempt.objective if group[-1].assessment else None,
            group[-1].assessment.error if group[-1].assessment else None,
            group[-1].seconds - began[number],
        )
        for number, group in enumerate(groups)
    )


@mutable
class Reporter:
    monitor: Monitor
    budget: RunBudget
    interim: Callable[[History, Assessment], Solution]
    told: int = 0  # rounds

    @property
    def verbose(self) -> bool:
        return self.monitor.verbose

    def observer(self, history: History, plan: Plan) -> Observer:
        if not plan.repaired:
            self.round_ended(history)
            self.monitor.round_started(self.told + 1, plan.purpose)
        number = self.told + 1

        def observe(iteration: int, objective: float, infeasibility: float) -> bool:
            self.monitor.iteration(number, iteration, objective, infeasibility)
            return self.budget.stop() is None

        return observe

    def solved(self, history: History) -> None:
        if not history.last.flaw:
            self.round_ended(history)

    def round_ended(self, history: History) -> None:
        if (rounds := sum(chapter.rounds for chapter in history.chapters)) > self.told:
            self.told, found = rounds, history.last.assessment
            improved = (lambda: self.interim(history, found)) if found and found is least_doubtful(history) else None
            self.monitor.round_finished(rounds_of(history)[-1], improved)
