"""What the history says about why no solution was found."""

import numpy as np

from cbsolve.assessment.attempt import NEARLY_FEASIBLE
from cbsolve.assessment.impulse import impulse
from cbsolve.model.components import declared
from cbsolve.model.problem import Problem
from cbsolve.model.trajectory import Evaluator
from cbsolve.model.wording import some_of
from cbsolve.nlp.interface import Ending
from cbsolve.strategy.feasibility import FEASIBLE, distance, miss, nearest_miss
from cbsolve.strategy.history import History, Solve
from cbsolve.verification import diagnosis

_RUNAWAYS = 2  # solves that must run away before the rest are spared
_NEARER = 0.9  # of a miss: more than two meshes differ by

Evidence = tuple[Solve, str]


def _failed(history: History) -> list[Solve]:
    """The solves of the user's own problem that did not succeed; of those in one round, the last."""
    following = [*(outcome.plan.repaired for outcome in history.outcomes[1:]), ()]
    last = [outcome for outcome, repairs in zip(history.outcomes, following, strict=False) if not repairs]
    return [outcome for outcome in last if not outcome.solved and outcome.plan.gives is None]


def runaways(history: History) -> list[Evidence]:
    found = []
    for outcome in (outcome for outcome in _failed(history) if outcome.attempt.excess < NEARLY_FEASIBLE):
        if message := diagnosis.runaway(outcome.attempt.form, outcome.attempt.iterate, history.opening.default_scales):
            found.append((outcome, message))
    return found


def is_unbounded(history: History) -> bool:
    """Whether solves keep running away, and to better values than the first solution has, if there is one."""
    first = next((solution.attempt.objective for solution in history.solutions if solution.trusted), None)
    return sum(first is None or outcome.attempt.objective < first for outcome, _ in runaways(history)) >= _RUNAWAYS


def is_hopeless(history: History) -> bool:
    return is_unbounded(history) or impulse(history.predecessors) is not None


def conflict(history: History) -> Evidence | None:
    """The conditions that even the nearest trajectory misses."""
    if (nearest := nearest_miss(history)) is None or nearest[0] <= FEASIBLE:
        return None
    outcome, problem = nearest[1], history.problem
    steps = (other for other in history.outcomes if other.plan.tether and miss(other) is not None)
    if any(distance(other, outcome) < _NEARER * distance(outcome, outcome) for other in steps):
        return None  # so it is only the nearest of its neighbourhood
    attempt = outcome.attempt
    lines = ["No feasible trajectory was found. The nearest one misses:"]
    lines += diagnosis.conflicts(Evaluator(problem, attempt.trajectory), outcome.plan.gives or ())
    if bounds := diagnosis.binding_bounds(attempt.form, attempt.iterate):
        lines.append(f"It is held back by {', '.join(bounds)}.")
    return outcome, "\n".join(filter(None, [*lines, diagnosis.surplus_equalities(problem)]))


def undefined_value(history: History) -> Evidence | None:
    for outcome in (outcome for outcome in _failed(history) if outcome.attempt.ending == Ending.UNDEFINED):
        if message := diagnosis.undefined_value(Evaluator(history.problem, outcome.attempt.trajectory)):
            return outcome, f"{message}\nGive guesses or bounds that keep it defined."
    return None


def _closest(history: History) -> tuple[Solve, list[str]]:
    closest = min(_failed(history) or history.outcomes, key=lambda o: np.nan_to_num(o.attempt.excess, nan=np.inf))
    attempt = closest.attempt
    return closest, diagnosis.worst_rows(attempt.transcription, attempt.row_excess, attempt.iterate)


def surplus(history: History) -> Evidence | None:
    """More equalities than can be met, where not even the search for a feasible point got anywhere."""
    closest, worst = _closest(history)
    count = diagnosis.surplus_equalities(history.problem)
    if closest.attempt.ending != Ending.INFEASIBLE or nearest_miss(history) or not count:
        return None
    return closest, "\n".join(["No feasible trajectory was found. Furthest off:", *worst, count])


def what_was_seen(history: History) -> Evidence:
    closest, worst = _closest(history)
    ending = f"solution {closest.flaw.value}" if closest.flaw else f"solver {closest.attempt.ending.value}"
    tried = dict.fromkeys(outcome.plan.purpose for outcome in history.outcomes)
    lines = [
        f"None of {history.rounds} attempts converged; in the closest, the {ending}.",
        *(["Furthest off:", *worst] if worst else []),
        f"Tried: {', '.join(tried)}.",
        _advice(history.problem),
    ]
    return closest, "\n".join(lines)


def _advice(problem: Problem) -> str:
    """What the file leaves unsaid."""
    states, controls = (
        {name: spec for phase in problem.phases for name, spec in declared(getattr(phase, part)).items()}
        for part in ("states", "controls")
    )
    spans = [problem.boundaries[-1], problem.duration, problem.phases[-1].duration]
    wishes = ["a `guess` for the final time"] * all(span.guess is None and not span.is_fixed for span in spans)
    if unguessed := [name for name, spec in states.items() if spec.guess is None]:
        wishes.append(f"a `guess` for {some_of(unguessed)}")
    if unbounded := [name for name, spec in controls.items() if spec.bounds.is_free and not spec.algebraic]:
        wishes.append(f"a `min` and `max` for {some_of(unbounded)}")
    return f"What may help: {'; '.join(wishes or ['a `guess` nearer to the solution'])}; or --starts 8."
