"""The rules that propose schedules."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache

import numpy as np

from cbsolve.assessment.findings import Assessment
from cbsolve.model.trajectory import Trajectory
from cbsolve.nlp.interface import Approach, Start
from cbsolve.reductions.listed import Blending
from cbsolve.strategy.history import History
from cbsolve.strategy.opening import Opening
from cbsolve.strategy.plan import Aim, Plan
from cbsolve.strategy.schedules import meshes, sliding, standing
from cbsolve.strategy.schedules.guide import Guide
from cbsolve.strategy.schedules.neighbours import neighbours, untied, without_idle_arcs
from cbsolve.strategy.schedules.programming import programmed_schedule
from cbsolve.strategy.schedules.rollouts import is_decided_by_schedule, rolled_out_schedules
from cbsolve.strategy.schedules.rounding import rounded
from cbsolve.strategy.schedules.timetable import Schedule, Timetable, all_listed, fingerprint, schedule_on, values_of

# For a control that nothing limits: switches beyond the relaxed solution's at first, and their growth.
_SPARE, _GROWTH, _MOST_RAISES = 12, 3, 4
_MOST_ADDED = 120  # switches in one step: a schedule that needs more is one of chattering, and of no use
_TELLING = 20  # switches from which the distance falls steadily, at best as the square of their number
_SAFETY = 1.3  # on the number of switches that this predicts
_SEEDS, _SEEDS_IN_NEED = 2, 6  # of each kind; the second while no schedule is feasible
_SMALL = 100  # segments, up to which a second integer program takes little time
_NEIGHBOURS = 3  # of one schedule, for each seed
# Segments times iterations, about ten seconds' worth, after which no further sequence is tried.
_MOST_WORK, _MOST_TRIALS = 1e5, 60
_ITERATIONS = 150  # of a trial, once there is a schedule to fall back on

_Search = Callable[[Guide, int, int], list[Schedule]]


class Proposals:
    """Each method is a rule. Nothing here is state: the caches only spare the same search twice."""

    def __init__(self, blend: Blending, given: Trajectory | None) -> None:
        self._blend, self._given = blend, given
        self._guide = cache(self._new_guide)
        self._rounded, self._rolled_out = cache(rounded), cache(rolled_out_schedules)
        self._programmed = cache(self._new_programmed)
        self._neighbours, self._without_idle = cache(neighbours), cache(without_idle_arcs)

    def _new_guide(self, opening: Opening, solution: Assessment) -> Guide:
        return Guide(opening.form, solution, None if solution.attempt.form is opening.form else self._blend)

    def _relaxed(self, history: History) -> Guide:
        found = standing.relaxed_optimum(history)
        assert found is not None
        return self._guide(history.opening, found[0])

    def _best(self, history: History) -> Guide | None:
        """None if there is no schedule yet, or none can be better."""
        best = standing.incumbent(history)
        if best is None or abs(standing.distance(history, best)) <= best.tolerance:
            return None
        return self._guide(history.opening, best)

    def _seeds(self, history: History, purpose: str, search: _Search) -> Plan | None:
        feasible = standing.incumbent(history) is not None
        if feasible and not self._searching(history):
            return None
        guide, final = self._relaxed(history), is_decided_by_schedule(history.opening.form)
        count = _SEEDS_IN_NEED if not feasible else 1 if final else _effort(history)
        return _first_untried(history, purpose, guide, search(guide, _SPARE, _SEEDS_IN_NEED)[:count])

    def given(self, history: History) -> Plan | None:
        """The schedule of the user's guess, if it is one."""
        guide, schedule = self._relaxed(history), {}
        if self._given is None or len(self._given.phases) != len(guide.meshes):
            return None
        for (phase, position), control in all_listed(guide.form):
            curve, (start, end) = (
                self._given.phases[phase].controls.get(control.name),
                guide.meshes[phase].knots[[0, -1]],
            )
            if curve is None or control.hold or np.ptp(curve.knots) <= 0 or np.ptp(curve.uniform, axis=1).any():
                return None
            matches = curve.uniform[:, :1] == values_of(control)
            edges = np.interp(curve.knots, curve.knots[[0, -1]], [start, end])
            if not (
                matches.any(axis=1).all() and (table := Timetable.of(edges, matches.argmax(axis=1)).fitted_to(control))
            ):
                return None
            schedule[phase, position] = table
        return _first_untried(history, "given schedule", guide, [schedule])

    def program(self, history: History) -> Plan | None:
        """For held periods that a simulation cannot judge alone."""
        guide = self._relaxed(history)
        if not all(control.hold for control in standing.listed(history.problem)):
            return None
        if is_decided_by_schedule(guide.form) and self._rolled_out(guide, _SPARE, _SEEDS_IN_NEED):
            return None
        if standing.incumbent(history) and not self._searching(history):
            return None
        return self._from_program(history, _SEEDS if sum(map(len, guide.meshes)) < _SMALL else 1)

    def program_in_need(self, history: History) -> Plan | None:
        return None if history.has_trusted else self._from_program(history, _SEEDS)

    def _from_program(self, history: History, count: int) -> Plan | None:
        guide = self._relaxed(history)
        found = (schedule for rank in range(count) for schedule in self._programmed(guide, rank)[rank:])
        return _first_untried(history, "programmed schedule", guide, found)

    def _new_programmed(self, guide: Guide, rank: int) -> list[Schedule]:
        """The best ones, up to this rank."""
        better = self._programmed(guide, rank - 1) if rank else []
        found = programmed_schedule(guide, _SPARE, better) if len(better) == rank else None
        return [*better, found] if found else better

    def simulate(self, history: History) -> Plan | None:
        if any(map(standing.is_unlimited, standing.listed(history.problem))):
            return None
        return self._seeds(history, "simulated schedule", self._rolled_out)

    def round_off(self, history: History) -> Plan | None:
        return self._seeds(history, "rounded schedule", self._rounded)

    def more_switches(self, history: History) -> Plan | None:
        tried = sum(trial.plan.rule == standing.MORE_SWITCHES for trial in standing.trials(history))
        best, spare = standing.incumbent(history), _SPARE * _GROWTH ** (tried + 1)
        unlimited = list(map(standing.is_unlimited, standing.listed(history.problem)))
        if tried >= _MOST_RAISES or not (standing.wants_switches(history, best) if best else any(unlimited)):
            return None
        if best and all(unlimited) and (count := standing.unlimited_switches(best)) >= _TELLING:
            spare = math.ceil(_SAFETY * count * math.sqrt(standing.distance(history, best) / best.tolerance))
            if spare > count + _MOST_ADDED:
                return None
        elif spare > _GROWTH * _MOST_ADDED:
            return None
        guide = self._relaxed(history)
        return _first_untried(history, standing.MORE_SWITCHES, guide, self._rounded(guide, spare, 1))

    def untie(self, history: History) -> Plan | None:
        """Part of solving for the times of a sequence, and so not cut short with the search for other sequences."""
        if not (guide := self._best(history)) or len(standing.trials(history)) >= 2 * _MOST_TRIALS:
            return None
        if sliding.has_tried_both_sides(history, guide.solution):
            return None
        own = schedule_on(guide.form, guide.meshes)
        return _first_untried(history, "free the switches", guide, [own, untied(guide, own, 1)])

    def simulate_again(self, history: History) -> Plan | None:
        """With the other controls as they are best for a schedule, and not for the blend."""
        guide, form = self._searching(history), history.opening.form
        if not guide or is_decided_by_schedule(form) or not any(c.hold for c in standing.listed(history.problem)):
            return None
        return _first_untried(history, "simulated schedule", guide, self._rolled_out(guide, _SPARE, _SEEDS))

    def neighbour(self, history: History) -> Plan | None:
        if (guide := self._searching(history)) is None:
            return None
        return _first_untried(
            history, "other sequence", guide, self._neighbours(guide)[: _NEIGHBOURS * max(_effort(history), _SEEDS)]
        )

    def drop_idle(self, history: History) -> Plan | None:
        if (best := standing.incumbent(history)) is None or len(standing.trials(history)) >= 2 * _MOST_TRIALS:
            return None
        guide = self._guide(history.opening, best)
        return _first_untried(history, "fewer switches", guide, self._without_idle(guide))

    def _searching(self, history: History) -> Guide | None:
        guide = self._best(history)
        return None if not guide or _is_spent(history) or standing.wants_switches(history, guide.solution) else guide


def from_afar(history: History) -> Plan | None:
    """The best seed of a kind is worth a second solve, which does not take the guide's active limits for granted."""
    if not history.outcomes or (last := history.last).plan.aim != Aim.BEGIN or last.assessment:
        return None
    first = history.last_round[0]
    is_best_seed = first.plan.approach.how == Start.GUIDED and history.by_rule(first.plan.rule)[0] is first
    if not is_best_seed or (history.has_trusted and standing.work(history.outcomes) > standing.LITTLE_WORK):
        return None
    return replace(first.plan, purpose="again", approach=Approach(Start.COLD), opening=None)


def _effort(history: History) -> int:
    """The number of seeds of each kind: more while the search has taken no time to speak of, and one if it is slow."""
    work = standing.work(history.outcomes)
    return 2 * _SEEDS if work < standing.LITTLE_WORK else _SEEDS if work < 2 * standing.LITTLE_WORK else 1


def _is_spent(history: History) -> bool:
    return standing.work(history.outcomes) > _MOST_WORK or len(standing.trials(history)) >= _MOST_TRIALS


def _first_untried(history: History, purpose: str, guide: Guide, schedules: Iterable[Schedule]) -> Plan | None:
    form = history.opening.form
    tried = {fingerprint(schedule_on(form, trial.plan.meshes)) for trial in standing.trials(history)}
    loosened = (untied(guide, schedule, -1) for schedule in schedules)
    for schedule in (schedule for schedule in loosened if fingerprint(schedule) not in tried):
        found = [meshes.mesh_for(guide, model, schedule) for model in form.models]
        if fingerprint(schedule_on(form, found)) not in tried:
            start, iterations = guide.start(schedule, found), _ITERATIONS if standing.incumbent(history) else None
            approach = Approach(Start.GUIDED if guide.blend else Start.NEAR, iterations=iterations)
            scales = history.opening.scales(start) if guide.blend else guide.solution.attempt.scales
            return Plan(purpose, Aim.BEGIN, form, found, start, scales, approach, start_error=None)
    return None
