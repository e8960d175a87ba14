"""How far the returned states are from an independent integration of the dynamics under the returned controls."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cbsolve.bernstein.arrays import Array
from cbsolve.bernstein.curve import Curve
from cbsolve.model.problem import Problem
from cbsolve.model.solution import Simulation
from cbsolve.model.trajectory import Evaluator, Trajectory
from cbsolve.verification.dynamics import Dynamics, Legs
from cbsolve.verification.magnitudes import variable_sizes
from cbsolve.verification.marching import March, Stuck, in_order, march
from cbsolve.verification.radau import Steps

UNSTABLE = 1e3  # growth of a small disturbance, relative to the states' sizes
ASTRAY = 1.0  # a drift that needs no more precision: a lower bound beyond it says as much as the true figure
_RUNAWAY = 1e6  # a drift at which even a stable system's integration is stopped


def simulate(problem: Problem, trajectory: Trajectory) -> Simulation:
    floor = float(np.clip(1e-4 * problem.mesh.tolerance, 1e-13, 1e-9))
    segment_drift: float | None = 0.0
    open_loop = _OpenLoop(problem, trajectory, floor)
    with np.errstate(all="ignore"):
        for index, dynamics in enumerate(phase_dynamics(problem, trajectory)):
            steps = _first_steps(dynamics, dynamics.legs)
            try:
                distance, steps = _restarting(dynamics, steps, floor)
                segment_drift = None if segment_drift is None else max(segment_drift, distance)
            except Stuck:
                segment_drift, open_loop.stopped = None, True
            open_loop.cross(index, dynamics, steps)
    return figures(open_loop.drift, open_loop.stopped, segment_drift, open_loop.unstable, "Radau IIA, order 13")


def figures(drift: float, stopped: bool, segment_drift: float | None, unstable: bool, integrator: str) -> Simulation:
    """A small drift over a part of the horizon would pass for a good result, so it is withheld."""
    known = not stopped or drift > ASTRAY
    return Simulation(drift if known else None, segment_drift, unstable, integrator, cut_short=stopped and known)


def drift_warnings(simulation: Simulation | None, tolerance: float) -> list[str]:
    """Why `drift` is missing or large, where that is no measure of the solution's accuracy."""
    if simulation is None:
        return []
    drift, restarted = simulation.drift, simulation.segment_drift
    if simulation.unstable and restarted is not None and (drift is None or drift > UNSTABLE * tolerance):
        amount = "" if drift is None else f" by {'at least ' * simulation.cut_short}{drift:.2g} of their size"
        return [
            f"The dynamics are unstable: under these controls without feedback, the states drift{amount}. "
            f"Restarted at every knot, the simulation stays within {restarted:.1e} of the solution."
        ]
    return ["The simulation could not be carried to the end, so its drift is unknown."] if drift is None else []


def phase_dynamics(problem: Problem, trajectory: Trajectory) -> list[Dynamics]:
    sizes = variable_sizes(problem, trajectory)
    return [Dynamics(problem, trajectory, index, sizes) for index in range(len(problem.phases))]


def runaway(unstable: bool) -> float:
    return ASTRAY if unstable else _RUNAWAY


def entry_states(problem: Problem, trajectory: Trajectory, index: int, before: Mapping[str, float]) -> Array:
    """The states at the start of a phase if they were `before` at the end of the last. Free and new ones restart."""
    phase = problem.phases[index]
    values = {name: before.get(name, curve.uniform[0, 0]) for name, curve in trajectory.phases[index].states.items()}
    if phase.jumps:
        last = trajectory.phases[index - 1]
        held = {name: Curve(last.knots, np.full((len(last.knots) - 1, 1), value)) for name, value in before.items()}
        phases = (*trajectory.phases[: index - 1], replace(last, states=held), *trajectory.phases[index:])
        evaluator = Evaluator(problem, replace(trajectory, phases=phases))
        for name, jump in phase.jumps.items():
            returned = trajectory.phases[index].states[name].uniform[0, 0]
            values[name] = returned if jump is None else evaluator.once([jump.expr])[0]
    return np.array([values[name] for name in phase.states])


def _first_steps(dynamics: Dynamics, legs: Legs) -> Steps:
    """At least two a segment, so that the stages never are the solver's own nodes."""
    zeros = np.zeros((len(legs.segment), len(dynamics.names)))
    steps = Steps(legs.segment, legs.start, legs.width, np.ones(len(zeros), dtype=bool), zeros, zeros)
    per_segment = max(2, math.ceil(dynamics.points.shape[1] / 3))
    return steps.split(np.ceil(per_segment * legs.width).astype(np.intp))


def _restarting(dynamics: Dynamics, steps: Steps, floor: float) -> tuple[float, Steps]:
    """The largest distance when every leg starts from the returned states, and the steps that this took."""
    distance, taken = 0.0, []
    for progress in march(dynamics, steps, floor):
        distance = max(distance, progress.distance)
        taken.append(progress.steps)
        if distance > _RUNAWAY:
            raise Stuck
    return distance, in_order(taken)


class _OpenLoop:
    """One integration through all phases. Small disturbances ride along, to show whether the system is unstable."""

    def __init__(self, problem: Problem, trajectory: Trajectory, floor: float) -> None:
        self.problem, self.trajectory, self.floor = problem, trajectory, floor
        self.drift = 0.0
        self.unstable = self.stopped = False
        self._states: dict[str, float] = {}
        self._disturbances: dict[str, Array] = {}

    def cross(self, index: int, dynamics: Dynamics, steps: Steps) -> None:
        if not dynamics.legs.complete:
            self.unstable, steps = True, _first_steps(dynamics, dynamics.legs.unbroken())
        if self.stopped:
            return
        entry = entry_states(self.problem, self.trajectory, index, self._states) / dynamics.sizes
        firsts = np.flatnonzero(np.diff(steps.segment, prepend=-1))
        steps.fresh[1:], steps.entry[:], steps.guess[:] = False, 0.0, 0.0
        steps.entry[firsts] = (np.vstack([entry, dynamics.points[:-1, -1]]) - dynamics.points[:, 0])[: len(firsts)]

        # Three fixed directions with no pattern that a model could share.
        directions = np.cos(np.arange(1, 3 * len(dynamics.names) + 1) ** 2.0).reshape(-1, 3)
        disturbance = np.array([self._disturbances.get(name, np.zeros(3)) for name in dynamics.names]) + directions
        try:
            for progress in march(dynamics, steps, self.floor):
                disturbance = self._disturb(disturbance, directions / len(firsts), progress)
                self.drift = max(self.drift, progress.distance)
                if self.drift > runaway(self.unstable):
                    raise Stuck
        except Stuck:
            self.stopped = True
            return
        self.stopped = not dynamics.legs.complete
        final = (dynamics.points[-1, -1] + progress.end[-1]) * dynamics.sizes
        self._states = dict(zip(dynamics.names, final.tolist(), strict=True))
        self._disturbances = dict(zip(dynamics.names, disturbance, strict=True))

    def _disturb(self, disturbance: Array, renewal: Array, progress: March) -> Array:
        """Carry the disturbances over these steps. They are renewed all along, as a system may turn unstable late."""
        if self.unstable:
            return disturbance
        history = np.empty((len(progress.steps), *disturbance.shape))
        for k, transition in enumerate(progress.transitions):
            disturbance = history[k] = transition.dot(disturbance) + renewal * progress.steps.width[k]
        self.unstable = not np.abs(history).max() <= UNSTABLE
        return disturbance
