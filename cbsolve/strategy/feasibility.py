"""Looking for a trajectory that meets the conditions, whatever it costs."""

import math
from dataclasses import replace

from cbsolve.mesh.first import first_meshes
from cbsolve.model.problem import Interval, Quantity
from cbsolve.model.trajectory import Evaluator
from cbsolve.nlp.interface import Approach, Start
from cbsolve.reductions.elastic import elastic
from cbsolve.strategy.history import History, Solve
from cbsolve.strategy.opening import Opening, with_default_meshes
from cbsolve.strategy.plan import Aim, Plan
from cbsolve.transcription.first_scales import first_scales
from cbsolve.transcription.formulation import Formulation
from cbsolve.transcription.guess import first_iterate, nudged
from cbsolve.transcription.iterate import Iterate

FEASIBLE = 1e-4  # the relative miss below which a search has succeeded
_KEPT_DYNAMICS = 1e-6  # the violation of the rows up to which a miss is one of real trajectories
FIRST_GIVE = 0.1  # off zero, where the cost has no slope


def feasibility_plan(opening: Opening, guess: Iterate, fineness: int, hold_times: bool = False) -> Plan:
    form, scales = opening.form, opening.scales(guess)
    start = nudged(form, guess, scales)
    trajectory = start.trajectory(form.problem, form.original)
    problem, gives = elastic(form.original, Evaluator(form.original, trajectory), scales.sizes)
    problem, purpose = with_default_meshes(problem), "any feasible path"
    if hold_times:
        problem = replace(problem, boundaries=tuple(Interval.fixed_at(Quantity.of(t)) for t in start.boundaries))
        purpose += f" within a time of {start.horizon:.3g}"
    soft, parameters = Formulation(problem), {**trajectory.parameters, **{give.name: FIRST_GIVE for give in gives}}
    start = first_iterate(soft, replace(trajectory, parameters=parameters))
    meshes, approach = first_meshes(soft, start, fineness), Approach(Start.COLD)
    plan = Plan(purpose, Aim.PREPARE, soft, meshes, start, first_scales(soft, start), approach)
    return replace(plan, gives=tuple(gives), holds_times=hold_times)


def miss(outcome: Solve) -> float | None:
    """How far a search has stayed from the conditions; None if it is no search, or broke the dynamics."""
    if outcome.plan.gives is None or outcome.flaw or not outcome.attempt.excess < _KEPT_DYNAMICS:
        return None
    return max((abs(outcome.attempt.iterate.parameters[give.name]) for give in outcome.plan.gives), default=0.0)


def distance(outcome: Solve, measure: Solve) -> float:
    """All the misses of one search together, by the sizes that another has given the conditions."""
    pairs = zip(outcome.plan.gives or (), measure.plan.gives or (), strict=True)
    return math.hypot(*(outcome.attempt.iterate.parameters[own.name] * own.size / other.size for own, other in pairs))


def nearest_miss(history: History) -> tuple[float, Solve] | None:
    """The best of the searches that succeeded, or that converged with all as free as the problem has it."""

    def is_free(plan: Plan) -> bool:
        return not plan.tether and plan.form.original.boundaries == history.problem.boundaries

    found = [
        (size, outcome)
        for outcome in history.outcomes
        if (size := miss(outcome)) is not None and (size < FEASIBLE or (outcome.solved and is_free(outcome.plan)))
    ]
    return min(found, key=lambda pair: pair[0], default=None)
