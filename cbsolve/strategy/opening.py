"""What is known of a problem before any solve: its formulation, the user's guess, and the sizes to expect."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from cbsolve.model.problem import MeshSettings, Problem
from cbsolve.model.trajectory import Trajectory
from cbsolve.record import record
from cbsolve.transcription.formulation import Formulation
from cbsolve.transcription.guess import first_iterate, unaided_iterate
from cbsolve.transcription.iterate import Iterate
from cbsolve.transcription.scaling import Scales, first_scales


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


def with_default_meshes(problem: Problem) -> Problem:
    return replace(problem, phases=tuple(replace(phase, mesh=MeshSettings()) for phase in problem.phases))


@record
class Opening:
    form: Formulation
    given: Trajectory | None = None
    restart: Restart | None = None

    @cached_property
    def default(self) -> Iterate:
        """The file's guesses, and straight lines."""
        return first_iterate(self.form)

    @cached_property
    def steered(self) -> bool:
        """Without a control, nothing can bend the dynamics towards a guess that ignores them."""
        return any(not c.bounds.is_fixed for phase in self.form.original.phases for c in phase.controls.values())

    @cached_property
    def with_kinks(self) -> "Opening":
        """With abs, min and max left in the dynamics as they are written."""
        return replace(self, form=Formulation(self.form.original, lift_dynamics=False))

    @cached_property
    def by_default_method(self) -> "Opening":
        return Opening(Formulation(with_default_meshes(self.form.original)), self.given)

    @cached_property
    def _unaided_sizes(self) -> Mapping[str, float]:
        return first_scales(self.form, unaided_iterate(self.form), aided=False).sizes

    def scales(self, guess: Iterate, form: Formulation | None = None) -> Scales:
        """Beside a guess or a bound that is far too large, the whole solution would pass for noise and go unchecked."""
        return first_scales(form or self.form, guess).expecting_at_most(self._unaided_sizes)
