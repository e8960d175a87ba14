"""The knotting method of MacLin et al., and refinement for their `control-points` scheme."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cbsolve.bernstein.curve import Curve
from cbsolve.model.problem import MeshSettings, Problem
from cbsolve.model.trajectory import Trajectory
from cbsolve.refinement import anchors
from cbsolve.refinement.approach import Approach, Start
from cbsolve.refinement.first_mesh import first_meshes
from cbsolve.refinement.jumps import stated_threshold
from cbsolve.refinement.opening import Opening
from cbsolve.refinement.search import Outcome, Result, Search
from cbsolve.transcription.formulation import Formulation
from cbsolve.transcription.guess import first_iterate, nudged
from cbsolve.transcription.mesh import Mesh, Role
from cbsolve.transcription.scaling import first_scales

# Relaxations to try, relative to each state's size over the horizon.
_RELAXATIONS = (0.0, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)
_FALSE_MINIMUM = 0.3  # an error of the cost beyond which the solution has hidden from the quadrature
_MOST_POINTS = 1000  # a phase; the error falls so slowly that more is seldom worth the wait
_GROWTH = 4  # of the number of segments in one round


def threshold_for(settings: MeshSettings, name: str, curve: Curve) -> float:
    """D_th: as stated, or else twice the rate that would take the control across its range in the whole phase."""
    stated = stated_threshold(settings, name)
    return stated if stated is not None else float(2 * np.ptp(curve.uniform) / (curve.knots[-1] - curve.knots[0]))


def discontinuities(curve: Curve, threshold: float) -> list[float]:
    """Where the derivative's control points pass the threshold.

    The paper counts one for each such point. But one jump raises several neighbours, so we count each run of one
    sign once, at its peak.
    """
    degree, widths = curve.uniform.shape[1] - 1, np.diff(curve.knots)
    rates = curve.derivative().uniform.ravel()
    times = (curve.knots[:-1, None] + widths[:, None] * np.arange(1, degree + 1) / degree).ravel()
    times[-1] -= widths[-1] / degree / 2
    signs = np.sign(rates) * (np.abs(rates) > threshold)
    runs = np.split(np.arange(len(rates)), np.flatnonzero(np.diff(signs)) + 1)
    return [float(times[run[np.abs(rates[run]).argmax()]]) for run in runs if signs[run[0]]]


class PublishedOpening(Opening):
    """Tries the stated relaxation δ, or else ever larger ones, since δ biases the cost."""

    def _results(self) -> Iterator[Result]:
        problem = self.form.original
        guess = first_iterate(self.form, self.given)
        form = self._relaxed(guess.trajectory(self.form.problem, problem), _RELAXATIONS[0])
        start = first_iterate(form, self.given)
        scales = self._scales(form, start)
        start = nudged(form, start, scales)
        first = self.search.solve("first mesh", form, first_meshes(form, start), start, scales, Approach(Start.COLD))
        if first.estimate is None or first.estimate.quadrature < _FALSE_MINIMUM:
            yield first

        # The scheme is too coarse to find its own way from a poor guess.
        guide = Opening(self.search, Formulation(_under_collocation(problem)), self.given, aside=True)
        found = next((r for r in guide if r.attempt.converged or self.search.cut_short(r)), None)
        self.nearest = guide.nearest
        if found and found.attempt.converged:
            trajectory = found.attempt.trajectory
            for relaxation in _RELAXATIONS if problem.mesh.relaxation is None else _RELAXATIONS[:1]:
                form = self._relaxed(trajectory, relaxation)
                start = first_iterate(form, trajectory)
                purpose = f"relaxation {max(form.delta.values()):.2g}" if form.delta else "no relaxation"
                yield self.search.solve(
                    purpose, form, first_meshes(form, start), start, self._scales(form, start), Approach(Start.GUIDED)
                )
            self.advice = (
                "The problem is feasible, but not under the control-points scheme on this mesh"
                + (": raise the `relaxation` or leave it out," if problem.mesh.relaxation is not None else ":")
                + " use more segments, or use --method collocation."
            )
        yield from [first] if first.estimate else ()

    def _relaxed(self, trajectory: Trajectory, relative: float) -> Formulation:
        problem = self.form.original
        scales = first_scales(self.form, first_iterate(self.form, trajectory))
        stated = problem.mesh.relaxation
        names = [name for phase in problem.phases for name in phase.states]
        delta = {name: relative * scales[name] / scales.time if stated is None else stated for name in names}
        return Formulation(problem, delta=delta) if any(delta.values()) else self.form


def _under_collocation(problem: Problem) -> Problem:
    return replace(problem, phases=tuple(replace(phase, mesh=MeshSettings()) for phase in problem.phases))


def refine_as_published(search: Search, current: Result) -> Outcome:
    """Places and frees knots at the discontinuities, then adds segments while the tolerance is within reach."""
    settings = search.problem.mesh
    current = _with_knots(search, current)
    while current.error > settings.tolerance:
        if ending := search.cut_short(current):
            return ending
        attempt, segments = current.attempt, sum(map(len, current.attempt.iterate.meshes))
        needed = math.ceil(segments * (current.error / settings.tolerance) ** (1 / attempt.form.method.order(1)))
        state = f"The error estimate is {current.error:.1e}, over the tolerance of {settings.tolerance:g}"
        advice = "Use --method collocation, a larger --tolerance, or --no-refine."
        degree = max(int(mesh.degrees.max()) for mesh in attempt.iterate.meshes)
        most = min(settings.max_segments, _MOST_POINTS * len(search.problem.phases) // degree)
        if segments * 2 > most or (needed > most and segments >= 4):
            reason = f"the control-points scheme would need about {needed} segments, and stops at {most}"
            return Outcome(current, "limit", f"{state}: {reason}.\n{advice}")
        pieces = min(_GROWTH, most // segments, math.ceil(1.2 * needed / segments))
        meshes = [mesh.subdivided(pieces) for mesh in attempt.iterate.meshes]
        finer = _tighter(search, current, meshes, pieces)
        if finer.error > 0.8 * current.error:
            return search.cut_short(finer) or Outcome(
                current, "inaccurate", f"{state}: a finer mesh did no better.\n{advice}"
            )
        current = finer
    return Outcome(current, "optimal")


def _tighter(search: Search, current: Result, meshes: list[Mesh], pieces: int) -> Result:
    """Solves on a finer mesh. A δ of our own choice falls with it, as the paper's theorems require."""
    form, start = current.attempt.form, current.attempt.iterate
    if form.delta and search.problem.mesh.relaxation is None:
        tighter = Formulation(form.original, delta={name: delta / pieces for name, delta in form.delta.items()})
        result = search.solve("refine", tighter, meshes, start, current.attempt.scales, Approach(Start.NEAR))
        if result.estimate or search.cut_short(result):
            return result
    return search.solve("refine", form, meshes, start, current.attempt.scales, Approach(Start.NEAR))


def _with_knots(search: Search, current: Result) -> Result:
    attempt, meshes = current.attempt, []
    form, iterate = attempt.form, attempt.iterate
    for model, phase in zip(form.models, iterate.phases, strict=True):
        mesh, settings = phase.mesh, model.phase.mesh
        for index in np.flatnonzero(model.adjustable).tolist():
            name, curve = model.controls[index].name, Curve(phase.mesh.knots, phase.controls.uniform[:, :, index])
            if np.ptp(curve.uniform) > 1e-3 * attempt.scales[name]:
                times = discontinuities(curve, threshold_for(settings, name, curve))
                search.detected[model.index, index] = times
                for time in times:
                    mesh = mesh.with_knot(time, Role.CARRIED if settings.free_knots is False else Role.SWITCH)
        meshes.append(mesh)
    if all(np.array_equal(new.roles, old.roles) for new, old in zip(meshes, iterate.meshes, strict=True)):
        return current
    result = search.solve("knots", form, meshes, iterate, attempt.scales, Approach(Start.NEAR))
    if result.estimate is None:
        return current
    # Knots that have run together, or at which nothing jumps, are no discontinuities.
    cleaned = []
    for before, phase in zip(meshes, result.attempt.iterate.phases, strict=True):
        mesh, edges = phase.mesh, phase.mesh.anchors
        for arc in np.flatnonzero(anchors.collapsed_arcs(mesh, before, iterate.horizon))[::-1].tolist():
            mesh = anchors.without_arc(mesh, edges[arc], edges[arc + 1]) if len(mesh.anchors) > 2 else mesh
        cleaned.append(mesh)
    if sum(map(len, cleaned)) < sum(map(len, meshes)):
        again = search.solve(
            "knots", form, cleaned, result.attempt.iterate, result.attempt.scales, Approach(Start.NEAR)
        )
        return again if again.estimate else result
    return result
