"""The algorithm: plan, solve, assess, until no rule has a plan or the budget is spent."""

from collections.abc import Sequence

from cbsolve.model.interruption import Stopped, stopping_when
from cbsolve.strategy import events
from cbsolve.strategy.budget import RunBudget
from cbsolve.strategy.execution import assess, attempt_plan
from cbsolve.strategy.history import History
from cbsolve.strategy.reporter import Reporter
from cbsolve.strategy.rule import Rule, next_plan
from cbsolve.strategy.verdict import Ruling, verdict


def search(history: History, rules: Sequence[Rule], budget: RunBudget, reporter: Reporter) -> tuple[History, Ruling]:
    """Raises Stopped if there was no time for even one solve."""
    while True:
        try:
            with stopping_when(budget.overdue):
                plan = next_plan(history, rules)
                if (cut := events.refusal(history, plan, budget.refusal(history, plan))) or plan is None:
                    history = events.decisive_chapter(history)
                    return history, verdict(history, cut)
                attempt = attempt_plan(plan, reporter.verbose, reporter.observer(history, plan))
        except Stopped:
            if not history.outcomes:
                raise
            return history, verdict(history, budget.overdue())
        history = history.add(assess(history, plan, attempt, lambda: budget.seconds))
        reporter.solved(history)
