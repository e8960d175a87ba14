"""Where the search for a schedule stands: the relaxed optimum, the best schedule so far, and the distance between."""

from collections.abc import Iterable, Iterator

import numpy as np

from cbsolve.assessment.findings import Assessment
from cbsolve.model.problem import Problem, Variable
from cbsolve.nlp.interface import Ending
from cbsolve.strategy.challenges import open_gap
from cbsolve.strategy.history import History, Solve, gain
from cbsolve.strategy.plan import Aim
from cbsolve.transcription.steps import switch_knots

MORE_SWITCHES = "more switches"
LITTLE_WORK = 8e3  # about a second
_STILL_TO_COME = 10  # times the least difference between two meshes
_NOTHING = 1e-3  # of what its error is relative to: an objective that is so small is zero but for noise
_WORTH_HAVING = 0.1  # of the tolerance: what a schedule must gain on the best so far, or may lose with fewer switches


def listed(problem: Problem) -> Iterator[Variable]:
    return (control for phase in problem.phases for control in phase.controls.values() if control.values)


def is_unlimited(control: Variable) -> bool:
    return control.switches is None and control.dwell is None and control.hold is None


def is_scheduling(history: History) -> bool:
    return any(listed(history.problem))


def is_measured_by_relaxation(problem: Problem) -> bool:
    """Whether nothing keeps a schedule from the relaxed optimum, so that it has to reach it."""
    stepped = [c for phase in problem.phases for c in phase.controls.values() if c.values or c.hold]
    return all(map(is_unlimited, stepped))


def _own_error(solution: Assessment) -> float:
    if not (solution.attempt.converged and solution.keeps_limits):
        return max(solution.error, 2 * solution.tolerance)
    return max(solution.estimate.objective, solution.estimate.dynamics)


def bound_error(history: History, solution: Assessment) -> float:
    """How far the objective may be from the optimum. Unlike the solution's own error, it leaves the controls out.

    Where it only informs, a slow solve is forgiven its gap once two meshes have come to the same objective.
    """
    error, tolerance = _own_error(solution), solution.tolerance
    if error > tolerance:
        return error
    others = (other for other in history.solutions if other is not solution and _own_error(other) <= tolerance)
    confirmed = work(history.outcomes) > LITTLE_WORK and any(
        abs(gain(solution, other)) <= tolerance for other in others
    )
    return (
        error
        if confirmed and not is_measured_by_relaxation(history.stated)
        else max(error, open_gap(history, solution))
    )


def relaxed_solution(history: History) -> tuple[Assessment, float] | None:
    """With the error of its objective. The history is that of the relaxed problem."""
    current = history.current
    if current and (error := bound_error(history, current)) <= current.tolerance:
        return current, error
    if (best := min(history.solutions, key=_at_worst, default=None)) is None:
        return None
    error = bound_error(history, best)
    if is_measured_by_relaxation(history.stated):
        return best, error
    # The estimate of an unfinished solve is far too cautious. How much other meshes differ says more.
    changes = [abs(gain(best, other)) for other in history.solutions if other is not best and other.trusted]
    return best, min(error, max(_STILL_TO_COME * min(changes, default=np.inf), best.estimate.dynamics))


def _at_worst(solution: Assessment) -> tuple[bool, bool, float]:
    """Any blend that keeps the constraints is at least as costly as the relaxed optimum."""
    doubt = (solution.estimate.quadrature + solution.estimate.dynamics) * solution.attempt.size.reference
    is_blend = solution.attempt.converged and solution.keeps_limits
    return not solution.trusted, not is_blend, solution.attempt.objective + doubt


def relaxed_optimum(history: History) -> tuple[Assessment, float] | None:
    """The same, from the history of the schedules."""
    earlier = [chapter for chapter in history.others if not is_scheduling(chapter)]
    return relaxed_solution(earlier[-1]) if earlier and is_scheduling(history) else None


def trials(history: History) -> list[Solve]:
    """The first solve of each schedule."""
    return [outcome for outcome in history.outcomes if outcome.plan.aim == Aim.BEGIN and not outcome.plan.repaired]


def work(outcomes: Iterable[Solve]) -> int:
    """Segments times iterations: a measure of time that is the same on every machine."""
    return sum(outcome.plan.segments * outcome.attempt.result.iterations for outcome in outcomes)


def is_finished(solution: Assessment) -> bool:
    return solution.sound if solution.attempt.form.adapts else not solution.certificate.violations


def is_better(new: Assessment, old: Assessment, doubt: float = 0.0) -> bool:
    """`doubt` is what the new one may yet gain, relative to its objective."""
    simpler = sum(count for _, count in _switch_counts(new)) < sum(count for _, count in _switch_counts(old))
    return gain(old, new) + doubt > (-1 if simpler else 1) * _WORTH_HAVING * old.tolerance


def _switch_counts(solution: Assessment) -> Iterator[tuple[Variable, int]]:
    for model, mesh in zip(solution.attempt.form.models, solution.attempt.iterate.meshes, strict=True):
        yield from ((control, len(switch_knots(mesh, i))) for i, control in enumerate(model.controls) if control.values)


def incumbent(history: History, with_current: bool = True) -> Assessment | None:
    """The best of the solutions that each schedule has ended on."""
    ends = [*(trial.plan.base for trial in trials(history)[1:]), history.base if with_current else None]
    best = None
    for found in (history.outcomes[end].assessment for end in dict.fromkeys(ends) if end is not None):
        if found and (best is None or is_better(found, best)) and is_finished(found):
            best = found
    return best


def distance(history: History, solution: Assessment) -> float:
    """To the relaxed optimum, relative."""
    found = relaxed_optimum(history)
    assert found is not None
    own, relaxed = solution.attempt, found[0].attempt
    return (own.objective - relaxed.objective) / max(own.size.reference, relaxed.size.reference)


def unlimited_switches(solution: Assessment) -> int:
    """The most that one control has made of those that nothing limits."""
    return max((count for control, count in _switch_counts(solution) if is_unlimited(control)), default=0)


def wants_switches(history: History, solution: Assessment) -> bool:
    """Whether a control that nothing limits could gain from more."""
    if not any(map(is_unlimited, listed(history.problem))) or distance(history, solution) <= solution.tolerance:
        return False
    if is_measured_by_relaxation(history.problem):
        return True
    # The other controls keep a distance of their own, so only a trial with more switches can tell.
    raised = [trial for trial in trials(history) if trial.plan.rule == MORE_SWITCHES and trial.assessment]
    before = history.outcomes[raised[-1].plan.base or 0].assessment if raised else None
    return before is None or gain(before, solution) > solution.tolerance


def is_zero(solution: Assessment) -> bool:
    return abs(solution.attempt.objective) < _NOTHING * solution.attempt.size.reference


def _stated(history: History, solution: Assessment) -> float:
    """Its objective in the user's sign, and as zero where it is noise."""
    objective = solution.attempt.objective
    return 0.0 if is_zero(solution) else -objective if history.problem.maximize else objective


def relaxed_objective(history: History, solution: Assessment | None) -> float | None:
    """In the user's sign. A schedule is a blend too, so it counts if the relaxed solve has stopped at a worse one."""
    if (found := relaxed_optimum(history)) is None or not found[0].trusted:
        return None
    solutions = [one for one in (found[0], solution) if one and one.trusted]
    return _stated(history, min(solutions, key=lambda one: one.attempt.objective))


def relaxed_doubts(history: History, solution: Assessment) -> list[str]:
    found = relaxed_optimum(history)
    if found is None or not solution.attempt.form.adapts:
        return []
    error = found[1] * found[0].attempt.size.reference
    doubtful = found[1] > solution.tolerance and error > solution.allowed and not is_zero(found[0])
    return [f"The relaxed optimum, unlike the schedule, is known only to about {error:.0e}."] if doubtful else []


def shortfall(history: History, solution: Assessment) -> str | None:
    """What keeps a schedule from being optimal although it is accurate."""
    names = ", ".join(dict.fromkeys(control.name for control in listed(history.problem) if is_unlimited(control)))
    if not names or (found := relaxed_optimum(history)) is None:
        return None
    (relaxed, error), advice = found, f"Give {names} `switches`, `dwell` or `hold`, or raise the tolerance."
    if wants_switches(history, solution):
        return (
            f"With {unlimited_switches(solution)} switches the objective is {distance(history, solution):.1e} from the "
            f"relaxed optimum, {_stated(history, relaxed):.9g}, and no reasonable number of switches brings that "
            f"within the tolerance of {solution.tolerance:g}.\n{advice}"
        )
    if error > solution.tolerance and solution.attempt.form.adapts and is_measured_by_relaxation(history.problem):
        return f"The relaxed optimum is known only to {error:.1e}, so more switches may do better.\n{advice}"
    return None


def no_schedule(history: History) -> tuple[Solve, str] | None:
    """The nearest trial and the message, if blended values meet the constraints and no schedule did."""
    if (found := relaxed_optimum(history)) is None or not found[0].trusted:
        return None
    if not any(outcome.attempt.ending == Ending.INFEASIBLE for outcome in history.outcomes):
        return None
    limits = dict[str, None]()
    for control in listed(history.problem):
        times = [f"{key}: {time.value:g}" for key in ("dwell", "hold") if (time := getattr(control, key))]
        own = [f"switches: {control.switches}"] * (control.switches is not None) + times
        limits[f"{control.name} ({', '.join(own) or 'its values'})"] = None
    nearest = min(history.outcomes, key=lambda outcome: np.nan_to_num(outcome.attempt.excess, nan=np.inf))
    return nearest, (
        f"No schedule was found that meets the constraints within the limits of {', '.join(limits)}; "
        f"{len(trials(history))} were tried.\n"
        f"With blended values they can be met, and the relaxed optimum is {_stated(history, found[0]):.9g}."
    )
