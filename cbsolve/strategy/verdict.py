"""Which solution is returned, and with what status. No other code sets one."""

from cbsolve.assessment.attempt import Attempt
from cbsolve.assessment.findings import Assessment
from cbsolve.assessment.impulse import impulse
from cbsolve.model.solution import Status
from cbsolve.record import record
from cbsolve.reductions.smoothing import Smoothing
from cbsolve.reductions.splitting import Splitting
from cbsolve.strategy import failures, published
from cbsolve.strategy.advance import stagnation
from cbsolve.strategy.budget import Cut
from cbsolve.strategy.challenges import open_gap
from cbsolve.strategy.escapes import escape
from cbsolve.strategy.history import History, gain
from cbsolve.strategy.schedules import standing

_TOO_COARSE = 0.3  # an error at which the solution on a given mesh is none of the problem's
_ERROR_DOUBT = 3  # an error estimate is no bound
# Times the change by the last narrowing. The right order of events costs less than once that change more.
_SMOOTHING_DOUBT = 10
_MOST_VIOLATIONS = 5  # listed
_OTHER_METHOD = "Use --method collocation, a larger --tolerance, or --no-refine."


@record
class Ruling:
    status: Status
    message: str
    attempt: Attempt
    assessment: Assessment | None = None  # None if the attempt is no solution


def verdict(history: History, cut: Cut | None) -> Ruling:
    best = None if cut and history.is_preliminary else best_solution(history, bool(cut and cut.overdue))
    if cut and (cut.abrupt or best is None):
        return Ruling(status_after(cut), cut.reason, best.attempt if best else history.last.attempt, best)
    if best is not None and not failures.is_unbounded(history):
        if message := impulse(history.predecessors):
            return Ruling("inaccurate", message, history.predecessors[-1].attempt, history.current)
        if message := escape(history, best):
            return Ruling("failed", message, best.attempt)
        if not (objection := objection_to(history, best)):
            message = standing.shortfall(history, best)
            return Ruling("inaccurate" if message else "optimal", message or "", best.attempt, best)
        if best.trusted or not history.opening.form.adapts:
            limited = cut.by_user if cut else _beyond_the_scheme(history, best) is not None
            return Ruling("limit" if limited else "inaccurate", _why(history, best, objection, cut), best.attempt, best)
    if history.opening.form.method.as_published and published.guide(history):
        return Ruling("infeasible", _scheme_advice(history), history.last.attempt)
    if best is None and (unmet := standing.no_schedule(history)):
        return Ruling("infeasible", unmet[1], unmet[0].attempt)
    if evidence := failures.conflict(history) or (best is None and failures.surplus(history)):
        return Ruling("infeasible", evidence[1], evidence[0].attempt)
    if runaways := failures.runaways(history):
        return Ruling("failed", runaways[0][1], runaways[0][0].attempt)
    if best is not None:
        message = _why(history, best, objection_to(history, best) or "", cut)
        return Ruling("limit" if cut and cut.by_user else "inaccurate", message, best.attempt, best)
    outcome, message = failures.undefined_value(history) or failures.what_was_seen(history)
    return Ruling("failed", message, outcome.attempt)


def status_after(cut: Cut) -> Status:
    return "interrupted" if cut.by_signal else "limit"


def best_solution(history: History, in_haste: bool = False) -> Assessment | None:
    """The last one against which nothing speaks; or else the least doubtful."""
    if standing.is_scheduling(history) and (schedule := standing.incumbent(history)):
        return schedule
    if not history.opening.form.adapts:
        return min(history.predecessors, key=lambda solution: solution.error, default=None)
    if in_haste:
        return least_doubtful(history)
    candidates = [*history.predecessors[-1:], *(s for s in reversed(history.solutions) if s.accurate)]
    if found := next((solution for solution in candidates if not objection_to(history, solution)), None):
        return found
    return least_doubtful(history)


def least_doubtful(history: History) -> Assessment | None:
    """The one whose objective is best even if all its error is against it."""
    trusted = [solution for solution in history.solutions if solution.trusted]
    if not trusted:
        return min(history.solutions, key=lambda solution: solution.error, default=None)
    return min(trusted, key=lambda s: s.attempt.objective + s.error * s.attempt.size.reference)


def objection_to(history: History, solution: Assessment) -> str | None:
    """What keeps a solution from being called optimal."""
    form, estimate, tolerance = history.opening.form, solution.estimate, solution.tolerance
    if solution.discrepancy:
        return solution.discrepancy
    if not form.problem.mesh.refine:
        if (error := max(estimate.dynamics, estimate.quadrature)) >= _TOO_COARSE:
            return f"This mesh is too coarse: between its nodes the solution is off by {error:.0%}"
    elif solution.error > tolerance:
        return f"The error estimate is {solution.error:.1e}, over the tolerance of {tolerance:g}"
    if violated := [row for row in solution.stated_certificate.rows if row.verdict == "violated"]:
        return ".\n".join(
            f"{row.constraint} is violated by {row.amount or float('inf'):.3g} at t = {row.time or 0.0:.8g}"
            for row in violated[:_MOST_VIOLATIONS]
        )
    if not form.adapts:
        return None
    if not solution.accurate:
        return "The solution could not be confirmed"
    if features := [time for phase in solution.features for time in phase]:
        return f"The model has a feature near t = {features[0]:.6g} that the mesh does not resolve"
    if (gap := open_gap(history, solution)) > tolerance:
        return f"Other values of the controls lower the Hamiltonian: the optimality gap is {gap:.1e}"
    if better := history.better_than(solution):
        return f"Another mesh has reached {better.attempt.objective * (-1 if form.problem.maximize else 1):.9g}"
    if untested := [c.opening.stage for c in history.others if c.opening.stage and not c.has_trusted]:
        own = history.opening.stage
        if own and any(stage.challenges == own.key for stage in untested):
            return "Another branch of the model lowers the Hamiltonian, and no solution was found that takes it"
    if smoothed := _promised_by_smoothing(history, solution):
        reached = smoothed.attempt.objective * (-1 if form.problem.maximize else 1)
        return f"Smoothed, the model reaches {reached:.4g}, and no order of events was found that comes near"
    return None


def _promised_by_smoothing(history: History, solution: Assessment) -> Assessment | None:
    """The least smoothed solution, if a course has failed and this solution is worse than smoothing can explain."""
    smooth = [c for c in history.others if c.opening.form.is_reduced_by(Smoothing)]
    found = [own for chapter in smooth if (own := least_doubtful(chapter)) and own.trusted]
    if len(found) < 2 or gain(solution, found[-1]) <= _SMOOTHING_DOUBT * abs(gain(*found[-2:])):
        return None
    divided = (c for c in history.others if c.opening.form.is_reduced_by(Splitting))
    failed = any(not (own := best_solution(chapter)) or objection_to(chapter, own) for chapter in divided)
    return found[-1] if failed and surely_better(found[-1], solution) else None


def surely_better(one: Assessment, other: Assessment) -> bool:
    """Even if the errors of both are against it. They may be of different openings."""
    return gain(other, one) > _ERROR_DOUBT * (one.error + other.error) + other.tolerance


def _beyond_the_scheme(history: History, best: Assessment) -> str | None:
    form = history.opening.form
    wanting = form.method.as_published and form.problem.mesh.refine and best.error > best.tolerance
    return published.out_of_reach(best) if wanting and not published.did_no_better(history) else None


def _why(history: History, best: Assessment, objection: str, cut: Cut | None) -> str:
    form, failed = history.opening.form, history.setback
    if not form.adapts:
        if not form.problem.mesh.refine or best.error <= best.tolerance:
            return f"{objection}."
        return f"{objection}: {_beyond_the_scheme(history, best) or 'a finer mesh did no better'}.\n{_OTHER_METHOD}"
    reason = (cut and cut.reason) or stagnation(history)
    if not reason and failed:
        reason = f"the solver {failed.attempt.ending.value} on every finer mesh tried"
    return f"{objection}: {reason or 'further solves did not settle it'}."


def _scheme_advice(history: History) -> str:
    stated = history.problem.mesh.relaxation is not None
    return (
        "The problem is feasible, but not under the control-points scheme on this mesh"
        + (": raise the `relaxation` or leave it out," if stated else ":")
        + " use more segments, or use --method collocation."
    )
