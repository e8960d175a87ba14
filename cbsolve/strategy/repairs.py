"""Solving again, within the same round, when the program proves not to have been the problem on its mesh."""

from dataclasses import replace

from cbsolve.assessment.flaws import Flaw, overshooting
from cbsolve.mesh.anchors import marked
from cbsolve.nlp.interface import Start
from cbsolve.strategy.history import History, Solve
from cbsolve.strategy.plan import Plan
from cbsolve.transcription.active_set import active_set_for
from cbsolve.transcription.iterate import Iterate
from cbsolve.transcription.scaling import Scales

# The other flaws end by themselves, since each repair adds rows or bounds.
_MOST_REPAIRS = {
    Flaw.CRAWL: 2,  # after which the solver is left to crawl
    Flaw.MOVED_KNOTS: 25,  # a free time passes one stated time a solve
    Flaw.OUTGROWN: 5,  # ten orders of magnitude at least
    Flaw.MISSCALED: 3,  # what still grows by orders of magnitude is running away
}


def _flawed(history: History, flaw: Flaw) -> Solve | None:
    if not history.outcomes or history.last.flaw != flaw:
        return None
    return history.last if history.last.plan.repaired.count(flaw) != _MOST_REPAIRS.get(flaw) else None


def _again(last: Solve, how: Start | None = None) -> Plan:
    """The same plan; with `how`, from where it ended."""
    assert last.flaw is not None
    plan, found = (
        replace(last.plan, repaired=(*last.plan.repaired, last.flaw), active=last.attempt.active),
        last.attempt,
    )
    if how is None:
        return plan
    return replace(plan, meshes=found.iterate.meshes, start=found.iterate, approach=replace(plan.approach, how=how))


def add_rows(history: History) -> Plan | None:
    """Rows for the limits that were broken; the second time, for all."""
    if not (last := _flawed(history, Flaw.BROKEN_LIMIT)):
        return None
    attempt, found = last.attempt, last.attempt.iterate
    trusted = attempt.arrived and Flaw.BROKEN_LIMIT not in last.plan.repaired
    active = [
        attempt.active[model.index] | active_set_for(attempt.form, model, found.meshes[model.index], found, trusted)
        for model in attempt.form.models
    ]
    return replace(_again(last), active=active)


def judge_by_lagrangian(history: History) -> Plan | None:
    if not (last := _flawed(history, Flaw.CRAWL)):
        return None
    plan = _again(last, Start.WARM)
    patient = plan.repaired.count(Flaw.CRAWL) == _MOST_REPAIRS[Flaw.CRAWL]
    return replace(plan, approach=replace(plan.approach, lagrangian=True, patient=patient))


def bound_control_points(history: History) -> Plan | None:
    if not (last := _flawed(history, Flaw.OVERSHOOT)):
        return None
    pairs = zip(last.attempt.active, overshooting(last.attempt), strict=True)
    return replace(_again(last, Start.NEAR), active=[replace(own, nodal=own.nodal & ~mask) for own, mask in pairs])


def move_marks(history: History) -> Plan | None:
    if not (last := _flawed(history, Flaw.MOVED_KNOTS)):
        return None
    plan = _again(last, Start.WARM)
    return replace(plan, meshes=marked(plan.form, plan.meshes, plan.start), active=None)


def _scales_of(history: History, iterate: Iterate) -> Scales:
    attempt, scales = history.last.attempt, history.opening.revised(history.last.plan.scales, iterate)
    return scales.following(attempt.form, iterate, attempt.size.reference)


def rescale(history: History) -> Plan | None:
    if not (last := _flawed(history, Flaw.MISSCALED) or _flawed(history, Flaw.MISLED)):
        return None
    return replace(_again(last, Start.NEAR), scales=_scales_of(history, last.attempt.iterate))


def follow_growth(history: History) -> Plan | None:
    """The solver limits its steps by the scales, so it goes on with those of where it has got to."""
    if not (last := _flawed(history, Flaw.OUTGROWN)):
        return None
    plan, start = _again(last, Start.GUIDED), last.attempt.iterate.without_duals()
    return replace(plan, start=start, scales=_scales_of(history, start))
