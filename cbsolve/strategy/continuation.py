"""Continuation from a simulation towards the conditions that it misses.

Each solve weighs those misses against the distance of the controls from the simulation's, and gives that distance less
weight than the last. So the motion always follows the dynamics, the cost is smooth, and no step is long. Where that
stalls and the time is free, it begins again with a longer horizon.
"""

from dataclasses import replace

import numpy as np

from cbsolve.mesh.first import first_meshes
from cbsolve.model.trajectory import Evaluator, Trajectory
from cbsolve.nlp.interface import Approach, Start
from cbsolve.reductions.elastic import elastic, tethered
from cbsolve.strategy.feasibility import FIRST_GIVE, miss
from cbsolve.strategy.history import History, Solve
from cbsolve.strategy.opening import Opening, with_default_meshes
from cbsolve.strategy.plan import Aim, Plan
from cbsolve.transcription.first_scales import first_scales
from cbsolve.transcription.formulation import Formulation
from cbsolve.transcription.guess import HAIR, first_iterate, nudged
from cbsolve.transcription.rollout import Rollout, rolled_out

_TETHERS = (100.0, 10.0, 1.0, 0.1, 1e-2, 1e-3, 1e-4)  # at the first, a tenth of a control's width is worth a whole miss
_HEADWAY = 0.9  # of an earlier miss: what stays above this has stalled
_LONGER, _MOST_HORIZONS = 2.0, 7  # the first horizon that will do is then near enough to the shortest
_ITERATIONS = 150  # the next solve can go on from an unfinished one
_FINENESS = 3  # times the usual segments, at least: the motion will get livelier than the simulation


def towards_the_goal(history: History) -> Plan | None:
    """The first step."""
    opening = history.opening
    if not opening.steered or any(outcome.plan.tether for outcome in history.outcomes):
        return None
    return _step(opening, opening.simulation, _TETHERS[0])


def next_step(history: History) -> Plan | None:
    if not history.outcomes or not history.last.plan.tether or history.last.flaw:
        return None
    opening, series, reached = history.opening, _series(history), history.last.attempt.trajectory
    misses = [[size for outcome in own if (size := miss(outcome)) is not None] for own in series]
    if len(series[-1]) < len(_TETHERS) and not _has_stalled(misses[-1][1:]):
        return _step(opening, _simulation(opening, len(series) - 1), _TETHERS[len(series[-1])], reached)
    if len(series) < _MOST_HORIZONS and not _has_stalled([min(own) for own in misses if own]):
        now, longer = _simulation(opening, len(series) - 1), _simulation(opening, len(series))
        if now and longer and longer.guess.horizon > now.guess.horizon:
            return _step(opening, longer, _TETHERS[0])
    return None


def _series(history: History) -> list[list[Solve]]:
    """The steps made, by horizon."""
    found: list[list[Solve]] = []
    for outcome in (outcome for outcome in history.outcomes if outcome.plan.tether and not outcome.flaw):
        found += [[]] if outcome.plan.tether == _TETHERS[0] else []
        found[-1].append(outcome)
    return found


def _has_stalled(misses: list[float]) -> bool:
    return len(misses) > 2 and misses[-1] > _HEADWAY * misses[-3]


def _simulation(opening: Opening, lengthenings: int) -> Rollout | None:
    if not lengthenings:
        return opening.simulation
    guess = opening.lines_for(opening.stretch * _LONGER**lengthenings)
    return rolled_out(opening.form, guess, opening.scales(guess))


def _step(opening: Opening, motion: Rollout | None, tether: float, reached: Trajectory | None = None) -> Plan | None:
    if motion is None:
        return None
    form, simulated = opening.form, opening.scales(motion.guess)
    sizes = {name: max(size, opening.default_scales[name]) for name, size in simulated.sizes.items()}
    origin = nudged(form, motion.guess, simulated, HAIR).trajectory(form.problem, form.original)
    problem, gives = elastic(form.original, Evaluator(form.original, origin), sizes)
    if not gives:
        return None
    soft = Formulation(with_default_meshes(tethered(problem, origin, sizes, tether)))
    given = replace(origin, parameters={**origin.parameters, **{give.name: FIRST_GIVE for give in gives}})
    start = first_iterate(soft, reached or given)
    meshes = first_meshes(soft, start, _FINENESS, [np.linspace(0, 1, len(steps)) for steps in motion.steps])
    approach = Approach(Start.GUIDED, early=True, patient=True, iterations=_ITERATIONS)
    plan = Plan("a step towards the goal", Aim.PREPARE, soft, meshes, start, first_scales(soft, start), approach)
    return replace(plan, gives=tuple(gives), tether=tether)
