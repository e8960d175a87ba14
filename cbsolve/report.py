"""From the end of a search to the solution that the user gets."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cbsolve.bernstein import nodes, polynomial
from cbsolve.bernstein.curve import Curve
from cbsolve.model.expression import TIME, ordered
from cbsolve.model.problem import Phase
from cbsolve.model.solution import ErrorEstimate, PhaseFindings, Solution
from cbsolve.refinement.anchors import COLLAPSED_PHASE
from cbsolve.refinement.arcs import arcs_and_switches, chatters
from cbsolve.refinement.estimate import PhaseErrors
from cbsolve.refinement.opening import Restart, signature
from cbsolve.refinement.sampling import Samples
from cbsolve.refinement.search import Outcome, Result, Search
from cbsolve.transcription.iterate import values_on_inputs
from cbsolve.transcription.rewrite import HIDDEN
from cbsolve.verification.certificate import examine
from cbsolve.verification.duals import multipliers, sensitivities
from cbsolve.verification.simulation import drift_warnings, simulate

_UNSTEADY_HAMILTONIAN = 1e-2


def interim_solution(search: Search, result: Result) -> Solution:
    """The curves alone, cheap enough for every round."""
    problem, attempt, estimate = search.problem, result.attempt, result.estimate
    iterate = attempt.iterate if estimate else attempt.iterate.without_duals()
    objective = -attempt.objective if problem.maximize else attempt.objective
    tolerance = problem.mesh.tolerance
    return Solution(
        name=problem.name,
        status="interrupted",
        objective=objective + 0.0 if result.has_objective and np.isfinite(objective) else None,
        trajectory=iterate.trajectory(attempt.form.problem, problem),
        findings=tuple(map(_declared, problem.phases)),
        error=ErrorEstimate(estimate.total, tolerance, estimate.states, estimate.objective)
        if estimate
        else ErrorEstimate(None, tolerance),
        description=problem.description,
        maximize=problem.maximize,
        method=problem.mesh.method,
        relaxation=max((attempt.form.delta or {"": 0.0}).values()) if problem.mesh.method == "control-points" else None,
        constants=problem.constant_values,
        warnings=problem.warnings,
        rounds=tuple(search.rounds),
        seconds=search.runner.seconds,
    )


def _declared(phase: Phase) -> PhaseFindings:
    variables = phase.variables
    return PhaseFindings(
        units={name: spec.unit for name, spec in variables.items() if spec.unit},
        bounds={name: (spec.bounds.lower.value, spec.bounds.upper.value) for name, spec in variables.items()},
    )


def final_solution(search: Search, outcome: Outcome) -> Solution:
    """With switches, certificate, simulation and sensitivities, if there is a converged solution."""
    solution = replace(interim_solution(search, outcome.result), status=outcome.status, message=outcome.message)
    problem, attempt, estimate = search.problem, outcome.result.attempt, outcome.result.estimate
    if estimate is None:
        return solution
    certificate = outcome.certificate or examine(problem, solution.trajectory)
    if violated := [row for row in certificate.rows if row.verdict == "violated"]:
        lines = [
            f"{row.constraint} is violated by {row.amount or np.inf:.3g} at t = {row.time or 0.0:.8g}."
            for row in violated[:5]
        ]
        status = "inaccurate" if solution.status == "optimal" else solution.status
        solution = replace(solution, status=status, message="\n".join([*solution.message.splitlines(), *lines]))
    findings, warnings = [], list(problem.warnings)
    for declared, errors in zip(solution.findings, estimate.phases, strict=True):
        arcs, switches = arcs_and_switches(errors, search.detected)
        hamiltonian, variation = _hamiltonian(errors.samples)
        findings.append(
            replace(
                declared,
                arcs=tuple(arcs),
                switches=tuple(switches),
                hamiltonian=hamiltonian,
                hamiltonian_variation=variation,
            )
        )
        warnings += _phase_warnings(errors, findings[-1], estimate.with_loose)
    unproven = [row.constraint for row in certificate.rows if row.verdict == "unproven"]
    warnings += [f"{label} could be neither proven nor shown to be violated." for label in unproven]
    if not problem.mesh.refine and estimate.total > problem.mesh.tolerance:
        warnings.append(f"Refinement is off, and the error on this mesh is estimated at {estimate.total:.1e}.")
    point = attempt.result.point
    simulation = None if outcome.status == "interrupted" else simulate(problem, solution.trajectory)
    warnings += drift_warnings(simulation, problem.mesh.tolerance)
    return replace(
        solution,
        findings=tuple(findings),
        certificate=tuple(certificate.rows),
        simulation=simulation,
        multipliers=multipliers(attempt.transcription, point),
        sensitivities=sensitivities(attempt.transcription, point),
        warnings=tuple(dict.fromkeys(warnings)),
        restart=Restart(attempt.iterate, attempt.scales, signature(attempt.form), problem.constant_values),
        seconds=search.runner.seconds,
    )


def _hamiltonian(samples: Samples) -> tuple[Curve, float | None]:
    """H = L + λ·f, and its mean deviation relative to its terms where theory says that it is constant."""
    model, mesh = samples.model, samples.mesh
    count = len(model.states) + len(model.integrands)
    terms = np.nan_to_num(samples.adjoints[:count] * samples.rates[:count], posinf=0.0, neginf=0.0)
    values = terms.sum(axis=0)
    degree = min(int(mesh.degrees.max()), 12)
    curve = Curve(mesh.knots, values @ polynomial.fit_matrix(degree, nodes.gauss(len(samples.s))[0]).T)
    inner_times = any(current.op in ("waypoint", "sum") for current in samples.form.functionals)
    if TIME in ordered(model.roots) or inner_times or mesh.duration <= 0:
        return curve, None

    def mean(sampled: np.ndarray) -> float:
        return float(mesh.widths @ sampled @ samples.weights / mesh.duration)

    return curve, mean(np.abs(values - mean(values))) / (
        mean(np.abs(terms).sum(axis=0)) + 1e-6 * samples.reference / mesh.duration
    )


def _phase_warnings(errors: PhaseErrors, findings: PhaseFindings, with_loose: bool) -> Iterator[str]:
    samples = errors.samples
    model, mesh, tolerance = samples.model, samples.mesh, samples.model.phase.mesh.tolerance
    if (
        mesh.duration < COLLAPSED_PHASE * samples.iterate.horizon
        or samples.iterate.horizon < COLLAPSED_PHASE * samples.time_scale
    ):
        yield f"The phase {model.phase.name} has collapsed to zero length, at t = {mesh.knots[0]:.8g}."
        return
    chattering = {} if with_loose else dict(chatters(findings.arcs))
    for name, time in chattering.items():
        yield (
            f"{name} seems to chatter near t = {time:.6g}: only the switches that matter at the tolerance are listed."
        )
    for index, control in enumerate(model.controls):
        (open_segments,) = np.nonzero(~errors.counted(with_loose)[index] & (errors.controls[index] > tolerance))
        if len(open_segments) and control.name not in chattering:
            start, end = mesh.knots[[open_segments[0], open_segments[-1] + 1]]
            name = control.name.removeprefix(HIDDEN)
            yield (
                f"The objective hardly depends on {name} between t = {start:.6g} and {end:.6g}: "
                "other trajectories are as good, and the error estimate leaves that freedom out."
            )
    if model.phase.mesh.method == "collocation" and (findings.hamiltonian_variation or 0.0) > _UNSTEADY_HAMILTONIAN:
        yield (
            f"The Hamiltonian should be constant in {model.phase.name} but varies by "
            f"{findings.hamiltonian_variation:.0%} of its terms: do not rely on the costates."
        )
    yield from _beyond_tables(samples)


def _beyond_tables(samples: Samples) -> Iterator[str]:
    model = samples.model
    for lookup in (current for current in ordered(model.roots) if current.op == "table"):
        table = model.problem.tables[lookup.value[0]]
        for dimension, values in enumerate(values_on_inputs(list(lookup.args), model, samples.inputs)):
            label, axis = "xyzw"[dimension], table.covered(dimension)
            beyond = np.nan_to_num(np.maximum(axis[0] - values, values - axis[-1]))
            if beyond.max() > 1e-6 * (axis[-1] - axis[0]):
                worst = int(beyond.argmax())
                yield (
                    f"The table {table.name} is used outside its range: {label} reaches {values[worst]:.6g} at "
                    f"t = {samples.times.flat[worst]:.6g}, and the table covers {axis[0]:g} to {axis[-1]:g}."
                )
