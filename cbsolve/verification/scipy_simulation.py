"""The figures of `simulation` by a second route: SciPy's adaptive integrators, one segment after another."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from cbsolve.bernstein import nodes, polynomial
from cbsolve.bernstein.arrays import Array
from cbsolve.model.problem import Problem
from cbsolve.model.solution import Simulation
from cbsolve.model.trajectory import Trajectory
from cbsolve.verification.dynamics import Dynamics
from cbsolve.verification.marching import Stuck
from cbsolve.verification.simulation import entry_states, figures, phase_dynamics, runaway

_STIFF = 100.0  # time constants in one stretch, beyond which an explicit method takes more steps than accuracy needs
_MOST_EVALUATIONS = 100_000  # of one stretch; a state that sticks on a discontinuity would take them without end


def simulate_with_scipy(problem: Problem, trajectory: Trajectory, unstable: bool) -> Simulation:
    """`unstable` is what `simulate` found; SciPy's integrators give no transition matrices to tell it from."""
    integrator = _Integrator(float(np.clip(1e-4 * problem.mesh.tolerance, 1e-13, 1e-10)))
    drift, stopped, segment_drift = 0.0, True, None
    with np.errstate(all="ignore"), suppress(Stuck):
        phases = phase_dynamics(problem, trajectory)
        segment_drift = max(_restarting(integrator, dynamics) for dynamics in phases)
        for distance in _open_loop(integrator, problem, trajectory, phases):
            drift = max(drift, distance)
            if drift > runaway(unstable):
                raise Stuck
        stopped = False
    return figures(drift, stopped, segment_drift, unstable, "SciPy " + " and ".join(sorted(integrator.methods)))


class _Integrator:
    def __init__(self, tolerance: float) -> None:
        self.tolerance = tolerance
        self.methods: set[str] = set()

    def run(self, dynamics: Dynamics, segment: int, start: float, end: float, entry: Array) -> tuple[float, Array]:
        """The largest distance from the returned states over local times start .. end, and the states at the end."""
        duration, where, evaluations = dynamics.durations[segment], np.array([segment]), 0

        def rates(s: float, states: Array) -> Any:
            nonlocal evaluations
            evaluations += 1
            if evaluations > _MOST_EVALUATIONS:
                raise Stuck
            return duration * dynamics.rates(states[None], dynamics.inputs(where, np.array([s])))[0]

        def jacobian(s: float, states: Array) -> Any:
            return duration * dynamics.jacobians(states[None], dynamics.inputs(where, np.array([s])))[0]

        s = start + (end - start) * nodes.lobatto(max(33, 2 * dynamics.points.shape[1]))
        returned = polynomial.evaluate(dynamics.points[segment], s)
        if dynamics.is_singular(entry[None], dynamics.inputs(where, s[:1])):
            # From rest, 0/0 has no solution and dy/dt = sqrt(y) has many. Leave along the returned curve.
            entry = entry + returned[1] - returned[0]
            s, returned, start = s[1:], returned[1:], s[1]
        if not np.isfinite([entry, rates(start, entry)]).all():
            raise Stuck
        middle = np.nan_to_num(jacobian(s[len(s) // 2], returned[len(s) // 2]))
        stiff = np.abs(np.linalg.eigvals(middle)).max() * (end - start) > _STIFF
        options: dict[str, Any] = {"method": "LSODA", "jac": jacobian} if stiff else {"method": "DOP853"}
        self.methods.add(options["method"])
        tolerances = {"rtol": self.tolerance, "atol": self.tolerance}
        found = solve_ivp(rates, (start, s[-1]), entry, t_eval=s, **tolerances, **options)
        if not found.success or not np.isfinite(found.y).all():
            raise Stuck
        return float(np.abs(found.y.T - returned).max()), found.y[:, -1]


def _restarting(integrator: _Integrator, dynamics: Dynamics) -> float:
    legs = dynamics.legs
    entries = dynamics.returned.at(legs.segment, legs.start)
    stretches = zip(legs.segment, legs.start, legs.start + legs.width, entries, strict=True)
    return max(integrator.run(dynamics, *stretch)[0] for stretch in stretches)


def _open_loop(
    integrator: _Integrator, problem: Problem, trajectory: Trajectory, phases: list[Dynamics]
) -> Iterator[float]:
    """The distance on each leg in turn."""
    before: dict[str, float] = {}
    for index, dynamics in enumerate(phases):
        states = entry_states(problem, trajectory, index, before) / dynamics.sizes
        legs = dynamics.legs.unbroken()
        for segment, start, end in zip(legs.segment, legs.start, legs.start + legs.width, strict=True):
            distance, states = integrator.run(dynamics, segment, start, end, states)
            yield distance
        if not legs.complete:
            raise Stuck
        before = dict(zip(dynamics.names, (states * dynamics.sizes).tolist(), strict=True))
