"""What is known of a problem before any solve: its formulation, the user's guess, and the sizes to expect."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from cbsolve.bernstein.arrays import Array
from cbsolve.model.problem import MeshSettings, Problem
from cbsolve.model.trajectory import Trajectory
from cbsolve.record import record
from cbsolve.strategy.stage import Stage
from cbsolve.transcription.first_scales import first_scales, time_needed
from cbsolve.transcription.formulation import Formulation
from cbsolve.transcription.guess import consistent, first_iterate, unaided_iterate
from cbsolve.transcription.iterate import Iterate
from cbsolve.transcription.rollout import Rollout, rolled_out
from cbsolve.transcription.scaling import Scales
from cbsolve.transcription.targets import at_least_effort

_OTHER_HORIZON = 10  # times the one that the scales were made for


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
            [(len(control.values), bool(control.hold)) for control in model.controls],
            model.affine.tolist(),
            len(model.inequalities),
            len(model.equalities),
        )
        for model in form.models
    ]
    return phases, [*form.problem.parameters, *form.stand_ins], len(form.conditions), form.problem.mesh.method


def with_default_meshes(problem: Problem) -> Problem:
    return replace(problem, phases=tuple(replace(phase, mesh=MeshSettings()) for phase in problem.phases))


@record
class Opening:
    form: Formulation
    given: Trajectory | None = None
    restart: Restart | None = None
    leads_to: Problem | None = None  # the user's problem, if the first opening is of an easier one
    stage: Stage | None = None  # of the search for the order of events, if the model has branches

    @property
    def default(self) -> Iterate:
        return self.lines.guess

    @cached_property
    def stretch(self) -> float:
        """Of the guessed horizon, where the file gives it no size and the dynamics do."""
        problem = self.form.problem
        spans = [*problem.boundaries[1:], problem.duration, *(phase.duration for phase in problem.phases)]
        if any(span.guess is not None or span.upper.value < np.inf for span in spans):
            return 1.0
        guess = first_iterate(self.form)
        return (time_needed(self.form, guess) or guess.horizon) / guess.horizon

    @cached_property
    def lines(self) -> Rollout:
        """The file's guesses, and straight lines. States that no choice can reach are simulated."""
        guess = self.lines_for(self.stretch)
        some = self.steered and not all(model.steered.all() for model in self.form.models)
        found = rolled_out(self.form, guess, first_scales(self.form, guess), only_unsteered=True) if some else None
        return found or Rollout(guess, [])

    def lines_for(self, stretch: float) -> Iterate:
        return consistent(self.form, at_least_effort(self.form, first_iterate(self.form, stretch=stretch)))

    @cached_property
    def simulation(self) -> Rollout | None:
        """Under the guessed controls."""
        return rolled_out(self.form, self.default, self.default_scales)

    @cached_property
    def default_scales(self) -> Scales:
        return self.scales(self.default)

    @cached_property
    def steered(self) -> bool:
        """Without a control, nothing can bend the dynamics towards a guess that ignores them."""
        controls = (c for phase in self.form.original.phases for c in phase.controls.values())
        return any(not (c.bounds.is_fixed or c.algebraic) for c in controls)

    @cached_property
    def with_kinks(self) -> "Opening":
        """With abs, min and max left in the dynamics as they are written."""
        return replace(self, form=Formulation(self.form.original, lift_dynamics=False, reductions=self.form.reductions))

    @cached_property
    def by_default_method(self) -> "Opening":
        return Opening(Formulation(with_default_meshes(self.form.original)), self.given)

    def _unaided_sizes(self, boundaries: Array) -> Mapping[str, float]:
        return first_scales(self.form, unaided_iterate(self.form, boundaries), aided=False).sizes

    def revised(self, scales: Scales, iterate: Iterate) -> Scales:
        """What can be expected of a variable depends on the time that it has."""
        if 1 / _OTHER_HORIZON < iterate.horizon / scales.time < _OTHER_HORIZON or not 0 < iterate.horizon < np.inf:
            return scales
        return scales.expecting_at_most(self._unaided_sizes(iterate.boundaries))

    def scales(self, guess: Iterate, form: Formulation | None = None) -> Scales:
        """Beside a guess or a bound that is far too large, the whole solution would pass for noise and go unchecked."""
        found = first_scales(form or self.form, guess).expecting_at_most(self._unaided_sizes(guess.boundaries))
        return found.with_profiles(form or self.form, guess)
