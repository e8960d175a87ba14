"""Continuation from a simulation towards the conditions that it misses.

Each solve weighs those misses against the distance of the controls from the simulation's, and the next one halves, or
so, what is left. So the motion always follows the dynamics, the cost is smooth, and no step is long.
"""

from dataclasses import replace

import numpy as np

from cbsolve.mesh.first import first_meshes
from cbsolve.model.trajectory import Evaluator
from cbsolve.nlp.interface import Approach, Start
from cbsolve.reductions.elastic import elastic, tethered
from cbsolve.strategy.feasibility import FIRST_GIVE, miss
from cbsolve.strategy.history import History
from cbsolve.strategy.opening import with_default_meshes
from cbsolve.strategy.plan import Aim, Plan
from cbsolve.transcription.first_scales import first_scales
from cbsolve.transcription.formulation import Formulation
from cbsolve.transcription.guess import first_iterate, nudged

TOWARDS_THE_GOAL = "towards the goal"
_TETHERS = (100.0, 10.0, 1.0, 0.1, 1e-2, 1e-3, 1e-4)  # at the first, a tenth of a control's width is worth a whole miss
_HEADWAY = 0.9  # of the miss two solves before: what stays above this is in conflict with the dynamics
_ITERATIONS = 150  # the next solve can go on from an unfinished one
_FINENESS = 3  # times the usual segments, at least: the motion will get livelier than the simulation


def towards_the_goal(history: History) -> Plan | None:
    opening, form = history.opening, history.opening.form
    made = [outcome for outcome in history.by_rule(TOWARDS_THE_GOAL) if not outcome.flaw]
    if history.by_rule(TOWARDS_THE_GOAL) and not (made and made[-1] is history.last and len(made) < len(_TETHERS)):
        return None
    misses = [size for outcome in made if (size := miss(outcome)) is not None]
    if len(misses) > 2 and misses[-1] > _HEADWAY * misses[-3]:
        return None
    if not opening.steered or not (motion := opening.simulation):
        return None
    simulated = opening.scales(motion.guess)
    sizes = {name: max(size, opening.default_scales[name]) for name, size in simulated.sizes.items()}
    origin = nudged(form, motion.guess, simulated).trajectory(form.problem, form.original)
    problem, gives = elastic(form.original, Evaluator(form.original, origin), sizes)
    if not gives:
        return None
    soft = Formulation(with_default_meshes(tethered(problem, origin, sizes, _TETHERS[len(made)])))
    given = replace(origin, parameters={**origin.parameters, **{give.name: FIRST_GIVE for give in gives}})
    start = first_iterate(soft, made[-1].attempt.trajectory if made else given)
    meshes = first_meshes(soft, start, _FINENESS, [np.linspace(0, 1, len(steps)) for steps in motion.steps])
    approach = Approach(Start.GUIDED, early=True, patient=True, iterations=_ITERATIONS)
    plan = Plan("a step towards the goal", Aim.PREPARE, soft, meshes, start, first_scales(soft, start), approach)
    return replace(plan, gives=tuple(gives), tether=_TETHERS[len(made)])
