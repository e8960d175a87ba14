"""From a problem to its solution."""

from collections.abc import Sequence

import numpy as np

from cbsolve.model.interruption import Stopped
from cbsolve.model.monitor import Monitor
from cbsolve.model.problem import Problem
from cbsolve.model.solution import Solution
from cbsolve.model.trajectory import Trajectory
from cbsolve.nlp.interface import OptionError
from cbsolve.reader.errors import InputError
from cbsolve.report import final_solution, interim_solution, unstarted_solution
from cbsolve.strategy.budget import RunBudget
from cbsolve.strategy.history import History
from cbsolve.strategy.loop import search
from cbsolve.strategy.opening import Opening, Restart
from cbsolve.strategy.reporter import Reporter
from cbsolve.strategy.rule import Rule
from cbsolve.strategy.rules import rules_for
from cbsolve.strategy.stage_openings import first_opening
from cbsolve.verification.steps import has_steps


def solve(problem: Problem, guess: Solution | Trajectory | None = None, monitor: Monitor | None = None) -> Solution:
    """Numerical trouble never raises: the solution's status and message tell of it."""
    return solve_without((), problem, guess, monitor)[0]


def solve_without(
    rules: Sequence[str], problem: Problem, guess: Solution | Trajectory | None = None, monitor: Monitor | None = None
) -> tuple[Solution, History]:
    """With the rules of these names switched off, to see what they are worth."""
    monitor = monitor or Monitor()
    budget = RunBudget(problem, monitor)
    reporter = Reporter(monitor, budget, interim_solution)
    given, restart = (guess.trajectory, guess.restart) if isinstance(guess, Solution) else (guess, None)
    try:
        with np.errstate(all="ignore"):
            opening, table = _beginning(problem, given, restart, rules)
            try:
                history, ruling = search(History(opening), table, budget, reporter)
            except Stopped:
                cut = budget.stop()
                assert cut is not None
                return unstarted_solution(problem, cut, budget.seconds), History(opening)
            reporter.round_ended(history)
            return final_solution(history, ruling, budget), history
    except OptionError as error:
        raise InputError(str(error)) from None


def _beginning(
    problem: Problem, given: Trajectory | None, restart: Restart | None, without: Sequence[str]
) -> tuple[Opening, list[Rule]]:
    if has_steps(problem):
        from cbsolve.strategy.schedules.stages import staged

        if found := staged(problem, given):
            return found
    opening = first_opening(problem, given, restart)
    return opening, rules_for(opening.form, without)
