"""An infimum that is only approached as a variable grows looks like an optimum, once the slope has become too small.

So a solution at which a time, parameter or control has grown far beyond its expected size is solved again from further
out. A true optimum draws it back.
"""

from dataclasses import replace

import numpy as np

from cbsolve.assessment.attempt import NEARLY_FEASIBLE
from cbsolve.assessment.findings import Assessment
from cbsolve.bernstein.curve import Curve
from cbsolve.mesh.anchors import marked
from cbsolve.nlp.interface import Start
from cbsolve.reductions.rewrite import HIDDEN
from cbsolve.strategy.advance import onward
from cbsolve.strategy.history import History, Solve
from cbsolve.strategy.opening import Opening
from cbsolve.strategy.plan import Aim, Plan
from cbsolve.transcription.iterate import Iterate

FURTHER_OUT, TF = "further out", "tf"
_GROWN = 100  # times its expected size
_FURTHER, _STAYS_OUT = 10.0, 3.0  # times its size in the solution: where the trial starts, and where it must end


def _sizes(history: History, iterate: Iterate) -> dict[str, float]:
    """Of all that is chosen freely and is not bounded on both sides."""
    form, found = history.opening.form, dict[str, float]()
    problem, longest = form.problem, sum(phase.duration.upper.value for phase in form.problem.phases)
    if min(problem.boundaries[-1].upper.value, problem.duration.upper.value, longest) == np.inf:
        found[TF] = iterate.horizon
    for name, spec in problem.parameters.items():
        if np.isinf(spec.bounds.upper.value - spec.bounds.lower.value):
            found[name] = abs(iterate.parameters[name])
    for model, phase in zip(form.models, iterate.phases, strict=True):
        for i in np.flatnonzero(np.isinf(model.bounds[len(model.states) :]).any(axis=1)).tolist():
            name = model.controls[i].name
            found[name] = max(found.get(name, 0.0), float(np.abs(phase.controls.uniform[..., i]).max()))
    return {name: size for name, size in found.items() if not name.startswith(HIDDEN)}


def _grown(history: History, solution: Assessment) -> dict[str, float]:
    sizes = _sizes(history, solution.attempt.iterate)
    return {name: size for name, size in sizes.items() if size > _GROWN * _expected(history.opening, name)}


def _expected(opening: Opening, name: str) -> float:
    """The scales take long to infer, and a start from an earlier solution has no other use for them."""
    if name == TF:
        return opening.default.horizon
    return opening.default_scales.sizes[name] + abs(opening.default_scales.centres[name])


def _source(history: History, trial: Solve) -> Assessment:
    found = history.outcomes[trial.plan.base or 0].assessment
    assert found is not None
    return found


def further_out(history: History) -> Plan | None:
    """Again if a later solution has gone further still."""
    if (current := history.current) is None or not current.sound or not (grown := _grown(history, current)):
        return None
    form, iterate = current.attempt.form, current.attempt.iterate
    if trials := history.by_rule(FURTHER_OUT):
        tested = _sizes(history, _source(history, trials[-1]).attempt.iterate)
        if all(size < _STAYS_OUT * tested[name] for name, size in grown.items()):
            return None
    times, phases = iterate.boundaries.copy(), []
    times[-1] += (_FURTHER - 1) * iterate.horizon * (TF in grown)
    for model, phase in zip(form.models, iterate.phases, strict=True):
        factors = [_FURTHER if control.name in grown else 1.0 for control in model.controls]
        phase = replace(phase, controls=Curve(phase.mesh.knots, phase.controls.uniform * factors))
        phases.append(phase.stretched(*times[model.index : model.index + 2]) if phase.mesh.duration > 0 else phase)
    parameters = {name: value * (_FURTHER if name in grown else 1.0) for name, value in iterate.parameters.items()}
    start = Iterate(tuple(phases), parameters).without_duals()
    plan = onward(history, current, "test larger values", marked(form, start.meshes, start), start, Start.GUIDED)
    return replace(plan, aim=Aim.PROBE, scales=plan.scales.following(form, start, np.inf))


def escape(history: History, solution: Assessment) -> str | None:
    """The message, if the trial stayed out there at no loss."""
    for trial in (outcome.attempt for outcome in history.by_rule(FURTHER_OUT)):
        sizes, as_good = (
            _sizes(history, trial.iterate),
            trial.objective <= solution.attempt.objective + solution.allowed,
        )
        for name, size in _grown(history, solution).items() if trial.excess < NEARLY_FEASIBLE and as_good else ():
            if sizes[name] > _STAYS_OUT * size:
                return (
                    f"{name} runs away (its size reached {sizes[name]:.3g}): the objective never gets worse as it "
                    "grows, so there seems to be no optimum.\nAdd a bound, or a cost that stops it."
                )
    return None
