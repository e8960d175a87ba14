"""Rules for switches that have run into each other or into a mark. In one solve, knots cannot change their order."""

from dataclasses import replace

import numpy as np

from cbsolve.assessment.attempt import Attempt
from cbsolve.assessment.findings import Assessment
from cbsolve.nlp.interface import Approach, Start
from cbsolve.strategy.advance import onward
from cbsolve.strategy.history import History
from cbsolve.strategy.plan import Aim, Plan
from cbsolve.strategy.schedules import meshes, standing
from cbsolve.transcription.mesh import Mesh

PASS, UNBLOCK = "pass switches", "pass to feasibility"
_NEARER = 0.9  # the share of its violation that a failed schedule must get below, to be worth another solve

_Collided = list[tuple[Mesh, list[tuple[int, int]]]]  # each mesh, with the anchors that have run together


def _collisions(attempt: Attempt) -> _Collided | None:
    found = [
        (mesh, meshes.collisions(rows.layout.model, mesh, rows.layout.mesh, attempt.iterate.horizon))
        for mesh, rows in zip(attempt.iterate.meshes, attempt.transcription.phases, strict=True)
    ]
    return found if any(pairs for _, pairs in found) else None


def _passed(attempt: Attempt) -> list[Mesh] | None:
    found = _collisions(attempt) or []
    passed = [meshes.passed(model, *own) for model, own in zip(attempt.form.models, found, strict=False)]
    if all(mesh is None for mesh in passed):
        return None
    return [meshes.joined(*own) if mesh is None else mesh for mesh, own in zip(passed, found, strict=True)]


def pass_switches(history: History) -> Plan | None:
    """They go on beyond one another, for as long as that gains."""
    if not (current := history.current) or history.setback or not (edited := _passed(current.attempt)):
        return None
    plan = onward(history, current, "reorder switches", edited, current.attempt.iterate.without_duals(), Start.GUIDED)
    return replace(plan, aim=Aim.CHALLENGE, approach=Approach(Start.GUIDED))


def has_tried_both_sides(history: History, solution: Assessment) -> bool:
    """Whether each switch that rests on a mark or on another has been free to leave it either way."""
    attempt = solution.attempt
    crowd = max(map(meshes.most_on_one_knot, attempt.form.models, attempt.iterate.meshes))
    for trial in history.by_rule(PASS) if crowd == 2 else ():
        both = trial.attempt, history.outcomes[trial.plan.base or 0].attempt
        if trial.solved and all(abs(one.objective - attempt.objective) <= solution.allowed for one in both):
            return True
    return crowd < 2


def join_switches(history: History) -> Plan | None:
    if not (current := history.current) or history.setback or not (found := _collisions(current.attempt)):
        return None
    edited = [meshes.joined(*own) for own in found]
    plan = onward(history, current, "join switches", edited, current.attempt.iterate, Start.NEAR)
    return replace(plan, aim=Aim.REPLACE)


def pass_to_feasibility(history: History) -> Plan | None:
    """Likewise where a first schedule fails, for as long as it comes nearer to its constraints."""
    if not history.outcomes or history.last.plan.aim != Aim.BEGIN or history.last.assessment or history.has_trusted:
        return None
    last, before = history.last, standing.trials(history)[-2:][0]
    stuck = last.plan.rule == UNBLOCK and not last.attempt.excess < _NEARER * before.attempt.excess
    if stuck or not np.isfinite(last.attempt.excess) or not (edited := _passed(last.attempt)):
        return None
    return replace(
        last.plan, purpose="reorder switches", meshes=edited, start=last.attempt.iterate.without_duals(), opening=None
    )
