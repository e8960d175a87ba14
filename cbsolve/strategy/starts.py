"""Ways to a first solution. Each is tried once, for as long as no solution can be trusted."""

import math
from dataclasses import replace

import numpy as np

from cbsolve.assessment.estimate import estimate_errors
from cbsolve.assessment.findings import Assessment
from cbsolve.mesh.anchors import marked
from cbsolve.mesh.first import first_meshes, is_stated
from cbsolve.model.trajectory import Evaluator
from cbsolve.nlp.interface import Approach, Ending, Start
from cbsolve.strategy.feasibility import FEASIBLE, feasibility_plan, miss, nearest_miss
from cbsolve.strategy.history import History
from cbsolve.strategy.opening import Opening, signature
from cbsolve.strategy.plan import Aim, Plan
from cbsolve.transcription.first_scales import first_scales
from cbsolve.transcription.guess import HAIR, NUDGE, first_iterate, fitting_boundaries, nudged, unaided_iterate
from cbsolve.transcription.iterate import Iterate
from cbsolve.transcription.rollout import Rollout
from cbsolve.transcription.scaling import Scales, extents, fractions_of
from cbsolve.transcription.steering import steered_along

COARSE, SIMULATED = "coarse mesh", "simulated guess"
_GUESSED, _LINES = "the file's guess", "straight lines"
_FINE = 8  # times the nodes of our own first mesh, from which on a coarse solve first saves time
_SIMILAR = 0.03  # constants within this keep the same limits active
_NEAR_ENOUGH = 0.02  # a miss from which the problem itself is worth trying
_OUTGROWN = 100  # times its expected width: a simulated state that goes so far is unstable
_VAST = 1e6  # times the width that the model alone calls for
_SHOVE = 0.7  # of each size: takes a guess out of the basin that it has failed in
_SAME_HORIZON = 0.3  # relative


def start_from(
    opening: Opening,
    purpose: str,
    guess: Iterate,
    how: Start,
    fineness: int | None = None,
    nudge: float = NUDGE,
    scales: Scales | None = None,
) -> Plan:
    """`fineness` asks for a mesh of our own. Without refinement, that only prepares the solve on the user's."""
    form, scales = opening.form, scales or opening.scales(guess)
    start = nudged(form, guess, scales, nudge)
    aim = Aim.PREPARE if fineness is not None and not form.problem.mesh.refine else Aim.BEGIN
    approach = Approach(how, rough=True, early=True)
    return Plan(purpose, aim, form, first_meshes(form, start, fineness), start, scales, approach)


def from_rollout(opening: Opening, purpose: str, rollout: Rollout, how: Start) -> Plan:
    form, scales = opening.form, opening.default_scales if rollout is opening.lines else opening.scales(rollout.guess)
    start = nudged(form, rollout.guess, scales)
    meshes = first_meshes(form, start, None, rollout.steps)
    return Plan(purpose, Aim.BEGIN, form, meshes, start, scales, Approach(how, rough=True, early=True))


def earlier_solution(history: History) -> Plan | None:
    form, restart = history.opening.form, history.opening.restart
    if not restart or not form.problem.mesh.refine or restart.signature != signature(form):
        return None
    times, phases = fitting_boundaries(form.problem, restart.iterate.boundaries), restart.iterate.phases
    if not np.array_equal(times, restart.iterate.boundaries):
        phases = tuple(phase.stretched(*times[i : i + 2]) for i, phase in enumerate(phases))
    start, now = replace(restart.iterate, phases=phases), form.problem.constant_values
    close = all(math.isclose(now.get(name, old), old, rel_tol=_SIMILAR) for name, old in restart.constants.items())
    approach = Approach(Start.HOT if close else Start.WARM, rough=True)
    meshes = marked(form, [mesh.unheld() for mesh in start.meshes], start)
    return Plan("earlier solution", Aim.BEGIN, form, meshes, start, restart.scales, approach)


def given_guess(history: History) -> Plan | None:
    if (opening := history.opening).given is None:
        return None
    return start_from(opening, "given guess", first_iterate(opening.form, opening.given), Start.GUIDED, nudge=HAIR)


def coarse_first(history: History) -> Plan | None:
    """On a fine mesh a cold start takes more iterations as well as dearer ones, so the guess is improved first."""
    opening = history.opening
    if not opening.steered or not any(map(is_stated, opening.form.models)):
        return None
    coarse, given = (first_meshes(opening.form, opening.default, fineness) for fineness in (1, None))
    if sum(m.degrees.sum() for m in given) < _FINE * sum(m.degrees.sum() for m in coarse):
        return None
    plan = start_from(opening, COARSE, opening.default, Start.COLD, 1)
    return replace(plan, aim=Aim.PREPARE, approach=Approach(Start.COLD))


def straight_lines(history: History) -> Plan | None:
    opening = history.opening
    guessed = any(spec.guess for phase in opening.form.original.phases for spec in phase.variables.values())
    return (
        from_rollout(opening, _GUESSED if guessed else _LINES, opening.lines, Start.COLD) if opening.steered else None
    )


def steered_lines(history: History) -> Plan | None:
    """Controls in the middle of their bounds, or at zero, may be decades from what the straight lines call for."""
    opening = history.opening
    guess = steered_along(opening.form, opening.default, opening.default_scales)
    return start_from(opening, "controls that follow the guess", guess, Start.GUIDED) if guess else None


def ignoring_vast_bounds(history: History) -> Plan | None:
    """Bounds of 1e20 may stand for none, or be meant in small units. Only a start from their middle can tell."""
    opening = history.opening
    if all(size < _VAST * opening.default_scales.expected[n] for n, size in opening.default_scales.sizes.items()):
        return None
    guess = unaided_iterate(opening.form, opening.default.boundaries)
    scales = first_scales(opening.form, guess, aided=False)
    return start_from(opening, "ignoring vast bounds", guess, Start.COLD, scales=scales)


def feasibility_first(history: History) -> Plan | None:
    opening = history.opening
    first = [outcome for outcome in history.outcomes if outcome.plan.purpose in (_GUESSED, _LINES)]
    if not first or first[-1].attempt.ending != Ending.DIVERGED:
        return None
    return start_from(opening, "constraints before cost", opening.default, Start.RESTORING)


def simulated_guess(history: History) -> Plan | None:
    opening = history.opening
    if any(outcome.plan.purpose == SIMULATED for outcome in history.outcomes):
        return None
    return from_rollout(opening, SIMULATED, opening.simulation, Start.GUIDED) if opening.simulation else None


def has_aims(opening: Opening) -> bool:
    """With no end to aim at and no guess for the states, a simulation is feasible but for the limits on the way."""
    problem = opening.form.problem
    states = [state for phase in problem.phases for state in phase.states.values()]
    tied = any(len(model.equalities) > len(model.equations) for model in opening.form.models)
    return bool(tied or problem.constraints or any(state.guess or not state.final.is_free for state in states))


def simulation_first(history: History) -> Plan | None:
    opening = history.opening
    if opening.steered and (
        has_aims(opening) or opening.simulation is None or _runs_wild(opening, opening.simulation.guess)
    ):
        return None
    return simulated_guess(history)


def _runs_wild(opening: Opening, simulated: Iterate) -> bool:
    """Whether the motion is an instability that the controls are there to prevent."""
    expected, problem = opening.default_scales, opening.form.original
    if all(width < _OUTGROWN * expected[name] for name, width in extents(opening.form, simulated)[1].items()):
        return False
    moving, still = (
        float(Evaluator(problem, guess.trajectory(opening.form.problem, problem)).once([problem.objective.expr])[0])
        for guess in (simulated, opening.default)
    )
    return (moving > still) != problem.maximize


def feasible_point(history: History) -> Plan | None:
    return feasibility_plan(history.opening, history.opening.default, 3)


def finer_mesh(history: History) -> Plan | None:
    opening = history.opening
    return start_from(opening, "finer mesh", opening.default, Start.GUIDED, 4 if opening.steered else 1)


def other_horizon(history: History, stretch: float, when_short_of_time: bool) -> Plan | None:
    """A free time may not get past a stretch in which the goal recedes, so it is held at other values.

    With linear dynamics that search is convex, and comes early.
    """
    opening, endings = history.opening, {outcome.attempt.ending for outcome in history.outcomes}
    if when_short_of_time and not (endings & {Ending.INFEASIBLE, Ending.STUCK} and opening.form.is_linear):
        return None
    guess = first_iterate(opening.form, stretch=stretch * opening.stretch)
    tried = [opening.default, *(outcome.plan.start for outcome in history.outcomes if not outcome.plan.repaired)]
    if any(np.allclose(np.diff(guess.boundaries), np.diff(old.boundaries), _SAME_HORIZON, 0.0) for old in tried):
        return None
    return feasibility_plan(opening, guess, 2, hold_times=True)


def shorter_horizon(history: History) -> Plan | None:
    """Continuation in the horizon. A free time moves only slowly through a solution's waves, so it is bisected."""
    held = [
        (o.plan.start.horizon, size) for o in history.outcomes if o.plan.holds_times and (size := miss(o)) is not None
    ]
    enough = min((time for time, size in held if size < FEASIBLE), default=0.0)
    short = max((time for time, size in held if size >= FEASIBLE and time < enough), default=np.inf)
    if not history.outcomes or not history.last.plan.holds_times or miss(history.last) is None:
        return None
    if enough < short * (1 + _SAME_HORIZON):
        return None
    stretch = history.opening.stretch * math.sqrt(short * enough) / history.opening.default.horizon
    guess = first_iterate(history.opening.form, stretch=stretch)
    return feasibility_plan(history.opening, guess, 2, hold_times=True) if short < guess.horizon < enough else None


def other_guess(history: History) -> Plan | None:
    opening, nearest = history.opening, nearest_miss(history)
    if nearest and nearest[0] > FEASIBLE:  # cheaper than a solve that has to find that out
        guess = nudged(opening.form, opening.default, opening.default_scales, _SHOVE)
        return feasibility_plan(opening, guess, 2)
    return start_from(opening, "other guess", opening.default, Start.COLD, 2, _SHOVE)


def hand_over(history: History) -> Plan | None:
    """From a solve that has prepared the way to the problem itself."""
    if not history.outcomes or (last := history.last).plan.aim != Aim.PREPARE:
        return None
    if last.plan.rule == "shorten horizon":
        feasible = [o for o in history.outcomes if o.plan.holds_times and (miss(o) or 0.0) < FEASIBLE and o.solved]
        last = min(feasible, key=lambda outcome: outcome.plan.start.horizon, default=last)
    opening, attempt, size = history.opening, last.attempt, miss(last)
    if size is not None and size < _NEAR_ENOUGH:
        guess = first_iterate(opening.form, attempt.iterate.trajectory(attempt.form.problem, opening.form.original))
        plan = start_from(opening, "feasible guess", guess, Start.GUIDED, 1, HAIR)
        steps = list(map(fractions_of, attempt.iterate.meshes)) if last.plan.tether else None
        return replace(plan, meshes=first_meshes(opening.form, plan.start, 1, steps))
    if attempt.form is not opening.form or not last.solved:
        return None
    if last.plan.purpose == COARSE and not Assessment(attempt, estimate_errors(attempt)).trusted:
        return None
    meshes = first_meshes(opening.form, attempt.iterate)
    return Plan("given mesh", Aim.BEGIN, opening.form, meshes, attempt.iterate, attempt.scales, Approach(Start.NEAR))
