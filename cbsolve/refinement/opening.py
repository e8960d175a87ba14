"""Getting a first solution, by one means after another as an expert would."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from cbsolve.ipopt import Ending
from cbsolve.model.problem import Interval, MeshSettings, Quantity
from cbsolve.model.solution import Solution
from cbsolve.model.trajectory import Evaluator, Trajectory
from cbsolve.record import record
from cbsolve.refinement.anchors import marked
from cbsolve.refinement.approach import Approach, Start
from cbsolve.refinement.attempt import Attempt
from cbsolve.refinement.estimate import estimate_errors
from cbsolve.refinement.first_mesh import first_meshes
from cbsolve.refinement.search import Result, Search
from cbsolve.transcription.elastic import Give, elastic
from cbsolve.transcription.formulation import Formulation
from cbsolve.transcription.guess import first_iterate, fitting_boundaries, nudged, unaided_iterate
from cbsolve.transcription.iterate import Iterate
from cbsolve.transcription.rollout import rolled_out
from cbsolve.transcription.scaling import Scales, first_scales

FEASIBLE = 1e-4  # the relative miss below which a feasibility solve has succeeded
_FINE = 8  # times the nodes of our own first mesh


@record
class Restart:
    """What lets a solve of a similar problem go on from this one's mesh and multipliers."""

    iterate: Iterate
    scales: Scales
    signature: object
    constants: Mapping[str, float]


def signature(form: Formulation) -> object:
    """Equal for formulations whose iterates mean the same."""
    phases = [
        (
            [(v.name, np.isfinite([v.bounds.lower.value, v.bounds.upper.value]).tolist()) for v in model.variables],
            len(model.states),
            model.affine.tolist(),
            len(model.inequalities),
            len(model.equalities),
        )
        for model in form.models
    ]
    return phases, [*form.problem.parameters, *form.stand_ins], len(form.conditions), form.problem.mesh.method


@record
class NearestMiss:
    """The result of a feasibility solve."""

    result: Result
    gives: list[Give]

    @property
    def size(self) -> float:
        return max((abs(self.result.attempt.iterate.parameters[give.name]) for give in self.gives), default=0.0)


class Opening:
    """Iterating gives one result after another; the caller stops at the first that serves."""

    def __init__(
        self, search: Search, form: Formulation, guess: Solution | Trajectory | None, aside: bool = False
    ) -> None:
        self.search, self.form, self.aside = search, form, aside
        self.restart = guess.restart if isinstance(guess, Solution) else None
        self.given = guess.trajectory if isinstance(guess, Solution) else guess
        self.nearest: NearestMiss | None = None
        self.advice = ""  # on why every attempt failed, if that is known
        self.failures: list[Result] = []

    def __iter__(self) -> Iterator[Result]:
        for result in self._results():
            if not result.attempt.converged:
                self.failures.append(result)
            yield result

    def _results(self) -> Iterator[Result]:
        if self.restart and self.form.problem.mesh.refine and self.restart.signature == signature(self.form):
            yield self._resumed(self.restart)
        if self.given:
            yield self._from("given guess", first_iterate(self.form, self.given), nudge=1e-5, how=Start.GUIDED)
        default = first_iterate(self.form)
        # Without a control, nothing can bend the dynamics towards a guess that ignores them.
        steered = any(not c.bounds.is_fixed for phase in self.form.original.phases for c in phase.controls.values())
        if steered:
            yield from self._coarse_first(default)
            yield self._from("first mesh", default)
            if self.failures and self.failures[-1].attempt.result.ending == Ending.DIVERGED:
                yield self._from("feasibility first", default, how=Start.RESTORING)
        short_of_time = bool(self.failures) and self.failures[-1].attempt.result.ending == Ending.INFEASIBLE
        yield from self._other_horizons(default) if short_of_time else ()
        simulated = rolled_out(self.form, *self._prepared(default, 0.01))
        yield self._from("simulated guess", simulated, 2 if steered else None, how=Start.GUIDED)
        yield from self._feasible_first(default, 3)
        yield self._from("finer mesh", default, 4 if steered else 1, how=Start.GUIDED)
        yield from () if short_of_time else self._other_horizons(default)
        for nudge in (0.7, -0.7):
            if self.nearest and self.nearest.size > FEASIBLE:  # cheaper than a solve that has to find that out
                yield from self._feasible_first(self._prepared(default, nudge)[0], 2 if nudge > 0 else 6)
            else:
                yield self._from("other guess", default, 2, nudge)

    def _other_horizons(self, default: Iterate) -> Iterator[Result]:
        """A free time may not get past a stretch in which the goal recedes, so it is held at other values."""
        tried = [np.diff(default.boundaries)]
        for stretch in (4.0, 30.0, 0.2, 1000.0):
            guess = first_iterate(self.form, stretch=stretch)
            if not any(np.allclose(np.diff(guess.boundaries), lengths, 0.3, 0.0) for lengths in tried):
                tried.append(np.diff(guess.boundaries))
                yield from self._feasible_first(guess, 2, hold_times=True)

    @cached_property
    def _unaided_sizes(self) -> Mapping[str, float]:
        return first_scales(self.form, unaided_iterate(self.form), aided=False).sizes

    def _scales(self, form: Formulation, guess: Iterate) -> Scales:
        """Beside a guess or a bound that is far too large, the whole solution would pass for noise and go unchecked."""
        return first_scales(form, guess).expecting_at_most(self._unaided_sizes)

    def _prepared(self, guess: Iterate, nudge: float) -> tuple[Iterate, Scales]:
        scales = self._scales(self.form, guess)
        return nudged(self.form, guess, scales, nudge), scales

    def _resumed(self, restart: Restart) -> Result:
        times = fitting_boundaries(self.form.problem, restart.iterate.boundaries)
        phases = restart.iterate.phases
        if not np.array_equal(times, restart.iterate.boundaries):
            phases = tuple(phase.stretched(*times[i : i + 2]) for i, phase in enumerate(phases))
        start = replace(restart.iterate, phases=phases)
        meshes = marked(self.form, start.meshes, start)
        now = self.form.problem.constant_values
        close = all(
            math.isclose(now.get(name, value), value, rel_tol=0.03) for name, value in restart.constants.items()
        )
        how = Start.HOT if close else Start.WARM
        return self.search.solve(
            "earlier solution", self.form, meshes, start, restart.scales, Approach(how, rough=True)
        )

    def _from(
        self, purpose: str, guess: Iterate, fineness: int | None = None, nudge: float = 0.01, how: Start = Start.COLD
    ) -> Result:
        """`fineness` asks for a mesh of our own. Without refinement, the result is still on the user's."""
        start, scales = self._prepared(guess, nudge)
        meshes = first_meshes(self.form, start, fineness)
        aside = fineness is not None and not self.form.problem.mesh.refine
        result = self.search.solve(
            purpose, self.form, meshes, start, scales, Approach(how, aside or self.aside, rough=True, early=True)
        )
        return self._on_given_mesh("given mesh", result.attempt) if aside and result.attempt.converged else result

    def _on_given_mesh(self, purpose: str, attempt: Attempt) -> Result:
        start, scales = attempt.iterate, attempt.scales
        meshes, approach = first_meshes(self.form, start), Approach(Start.NEAR, self.aside)
        return self.search.solve(purpose, self.form, meshes, start, scales, approach)

    def _coarse_first(self, guess: Iterate) -> Iterator[Result]:
        """On a fine mesh a cold start takes more iterations as well as dearer ones, so the guess is improved first."""
        coarse, given = (first_meshes(self.form, guess, fineness) for fineness in (1, None))
        if sum(mesh.degrees.sum() for mesh in given) >= _FINE * sum(mesh.degrees.sum() for mesh in coarse):
            start, scales = self._prepared(guess, 0.01)
            attempt = self.search.runner.solve(self.form, coarse, start, scales, Approach(Start.COLD))
            if attempt.converged and Result(attempt, estimate_errors(attempt)).trusted:
                yield self._on_given_mesh("first mesh", attempt)

    def _feasible_first(self, guess: Iterate, fineness: int, hold_times: bool = False) -> Iterator[Result]:
        start, scales = self._prepared(guess, 0.01)
        original = self.form.original
        trajectory = start.trajectory(self.form.problem, original)
        problem, gives = elastic(original, Evaluator(original, trajectory), scales)
        problem = replace(problem, phases=tuple(replace(p, mesh=MeshSettings()) for p in problem.phases))
        if hold_times:
            problem = replace(
                problem, boundaries=tuple(Interval.fixed_at(Quantity.of(time)) for time in start.boundaries)
            )
        soft = Formulation(problem)
        start = first_iterate(
            soft, replace(trajectory, parameters={**trajectory.parameters, **{g.name: 0.1 for g in gives}})
        )
        result = self.search.solve(
            "feasibility",
            soft,
            first_meshes(soft, start, fineness),
            start,
            first_scales(soft, start),
            Approach(Start.COLD, aside=True),
        )
        if result.attempt.excess < 1e-6:
            miss = NearestMiss(result, gives)
            if (result.attempt.converged and not hold_times) or miss.size < FEASIBLE:
                self.nearest = miss if self.nearest is None or miss.size < self.nearest.size else self.nearest
            if miss.size < 0.01:
                feasible = first_iterate(self.form, result.attempt.iterate.trajectory(soft.problem, original))
                yield self._from("feasible guess", feasible, fineness, 1e-5, Start.GUIDED)
