"""The outer loop: find a first solution, refine it until it is accurate and proven, and say what came of it."""

from dataclasses import replace

import numpy as np

from cbsolve.ipopt import Ending, OptionError, load_ipopt
from cbsolve.model.monitor import Monitor
from cbsolve.model.problem import Problem
from cbsolve.model.solution import Solution
from cbsolve.model.trajectory import Evaluator, Trajectory
from cbsolve.reader.errors import InputError
from cbsolve.refinement.knotting import PublishedOpening, refine_as_published
from cbsolve.refinement.loop import Refinement
from cbsolve.refinement.opening import FEASIBLE, Opening
from cbsolve.refinement.search import Outcome, Result, Search
from cbsolve.report import final_solution, interim_solution
from cbsolve.transcription.formulation import Formulation
from cbsolve.verification import diagnosis


def solve(problem: Problem, guess: Solution | Trajectory | None = None, monitor: Monitor | None = None) -> Solution:
    """Numerical trouble never raises: the solution's status and message tell of it."""
    load_ipopt()  # now, since a first run would only wait for SymPy meanwhile
    search = Search(problem, monitor or Monitor(), interim_solution)
    try:
        with np.errstate(all="ignore"):
            outcome = _outcome(search, Formulation(problem), guess)
            if outcome is None:
                search.best = None
                outcome = _outcome(search, Formulation(problem, lift_dynamics=False), guess)
            assert outcome is not None
            return final_solution(search, _with_advice(outcome))
    except OptionError as error:
        raise InputError(str(error)) from None


def _outcome(search: Search, form: Formulation, guess: Solution | Trajectory | None) -> Outcome | None:
    """None if kinks were lifted out of the dynamics, and that proves not to be the same problem."""
    settings = search.problem.mesh
    as_published = settings.method == "control-points"
    opening = (PublishedOpening if as_published else Opening)(search, form, guess)
    for result in opening:
        if result.estimate is None:
            if ending := search.cut_short(result):
                return ending
            if sum(_runaway(failure) is not None for failure in opening.failures) >= 2:
                break
        elif result.off_its_kinks:
            return None
        elif not settings.refine:
            return _on_given_mesh(result)
        elif as_published:
            return refine_as_published(search, result)
        elif outcome := Refinement(search, result).run():
            return None if outcome.status == "inaccurate" and form.lifting.unproven else outcome
    return None if form.lifting.unproven else _failure(search, opening)


def _on_given_mesh(result: Result) -> Outcome:
    """Converged is optimal, unless the mesh is so coarse that the solution is none of the problem's."""
    assert result.estimate is not None
    error = max(result.estimate.dynamics, result.estimate.quadrature)
    if error < 0.3:
        return Outcome(result, "optimal")
    return Outcome(
        result, "inaccurate", f"This mesh is too coarse: between its nodes the solution is off by {error:.0%}."
    )


def _runaway(result: Result) -> str | None:
    attempt = result.attempt
    return (
        diagnosis.runaway(attempt.form, attempt.iterate, attempt.transcription.scales)
        if attempt.excess < 1e-3
        else None
    )


def _failure(search: Search, opening: Opening) -> Outcome:
    problem, failures = search.problem, opening.failures

    def evaluator(result: Result) -> Evaluator:
        return Evaluator(problem, result.attempt.trajectory)

    if opening.advice:
        return Outcome(failures[-1], "infeasible", opening.advice)
    if (nearest := opening.nearest) and nearest.size > FEASIBLE:
        attempt = nearest.result.attempt
        lines = ["No feasible trajectory was found. The nearest one misses:"]
        lines += diagnosis.conflicts(evaluator(nearest.result), nearest.gives)
        if bounds := diagnosis.binding_bounds(attempt.form, attempt.iterate):
            lines.append(f"It is held back by {', '.join(bounds)}.")
        lines += filter(None, [diagnosis.surplus_equalities(problem)])
        return Outcome(replace(nearest.result, has_objective=False), "infeasible", "\n".join(lines))
    for result in failures:
        if message := _runaway(result):
            return Outcome(result, "failed", message)
    if search.best:
        return Outcome(
            search.best, "inaccurate", "Solutions were found only on meshes too coarse to trust; finer ones failed."
        )
    for result in failures:
        if result.attempt.result.ending == Ending.UNDEFINED and (
            message := diagnosis.undefined_value(evaluator(result))
        ):
            return Outcome(result, "failed", f"{message}\nGive guesses or bounds that keep it defined.")
    closest = min(failures, key=lambda result: np.nan_to_num(result.attempt.excess, nan=np.inf))
    worst = diagnosis.worst_rows(closest.attempt.transcription, closest.attempt.row_excess, closest.attempt.iterate)
    if closest.attempt.result.ending == Ending.INFEASIBLE and opening.nearest is None:
        lines = ["No feasible trajectory was found. Furthest off:", *worst, diagnosis.surplus_equalities(problem) or ""]
        return Outcome(closest, "infeasible", "\n".join(filter(None, lines)))
    ending = closest.attempt.result.ending.value
    message = f"None of {len(search.rounds)} attempts converged; in the closest, the solver {ending}."
    lines = [
        message,
        *(["Furthest off:", *worst] if worst else []),
        "A guess nearer to the solution, or bounds, may help.",
    ]
    return Outcome(closest, "failed", "\n".join(lines))


def _with_advice(outcome: Outcome) -> Outcome:
    advice = outcome.status in ("failed", "inaccurate", "limit") and diagnosis.rough_terms(outcome.result.attempt.form)
    return replace(outcome, message=f"{outcome.message}\n{advice}") if advice else outcome
