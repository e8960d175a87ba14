"""Trying one cycle fewer or more, for as long as that gains."""

from dataclasses import replace

from cbsolve.mesh.structure.cycles import recounted, train_of
from cbsolve.nlp.interface import Start
from cbsolve.strategy.advance import onward
from cbsolve.strategy.history import History
from cbsolve.strategy.plan import Aim, Plan

RECOUNT, _FEWER, _MORE = "recount cycles", "one cycle fewer", "one cycle more"
_ITERATIONS = 80  # a better count is found within these; a period that the dynamics dictate resists for hundreds
_COMPARABLE = 1e-4  # with larger errors, the switches of a stretched train go after those and not the optimum


def recount_cycles(history: History) -> Plan | None:
    """Before the last digits are sought, which would be wasted on a count that loses."""
    if (current := history.current) is None or history.setback or not current.attempt.converged:
        return None
    iterate = current.attempt.iterate
    if current.is_survey or max(current.estimate.dynamics, current.estimate.quadrature) > _COMPARABLE:
        return None
    if not (purpose := _next_trial(history)):
        return None
    for index, errors in enumerate(current.phases):
        if train := train_of(errors.samples):
            phases = list(iterate.phases)
            phases[index] = recounted(phases[index], *train, more=purpose == _MORE)
            start = replace(iterate, phases=tuple(phases)).without_duals()
            plan = onward(history, current, purpose, start.meshes, start, Start.NEAR)
            approach = replace(plan.approach, iterations=_ITERATIONS, patient=True)
            return replace(plan, aim=Aim.CHALLENGE, approach=approach)
    return None


def _next_trial(history: History) -> str | None:
    if not (trials := history.by_rule(RECOUNT)):
        return _FEWER
    if trials[-1].assessment is history.current:
        return trials[-1].plan.purpose
    return _MORE if [trial.plan.purpose for trial in trials if not trial.plan.repaired] == [_FEWER] else None
