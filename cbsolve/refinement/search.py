"""The record of one problem's solves, and how the search ended."""

from collections.abc import Callable, Sequence
from dataclasses import field, replace

import numpy as np

from cbsolve.model.monitor import Monitor
from cbsolve.model.problem import Problem
from cbsolve.model.solution import Round, Solution, Status
from cbsolve.record import mutable, record
from cbsolve.refinement.approach import Approach
from cbsolve.refinement.attempt import Attempt, Runner
from cbsolve.refinement.estimate import Estimate, PhaseErrors, estimate_errors
from cbsolve.refinement.situation import Detections
from cbsolve.transcription.formulation import Formulation
from cbsolve.transcription.iterate import Iterate
from cbsolve.transcription.mesh import Mesh
from cbsolve.transcription.scaling import Scales
from cbsolve.verification.certificate import Certificate

# With larger errors a solution may be an artefact of its mesh.
TRUSTED = 0.03
_UNFINISHED = 1e-2  # the least error of a solve that has not quite converged


@record
class Result:
    attempt: Attempt
    estimate: Estimate | None  # None if the solve did not converge
    has_objective: bool = True  # False if it solved another problem

    @property
    def phases(self) -> tuple[PhaseErrors, ...]:
        return self.estimate.phases if self.estimate else ()

    @property
    def off_its_kinks(self) -> bool:
        """Whether a hidden control in the dynamics is far from the abs, min or max that it stands for."""
        for samples in (phase.samples for phase in self.phases):
            own = samples.iterate.phases[samples.model.index].controls.on_segments(samples.s)
            for index, control in enumerate(samples.model.controls):
                if control.name in samples.form.lifting.unproven:
                    exact = samples.variables[len(samples.model.states) + index]
                    gap = samples.mesh.widths @ np.abs(own[..., index] - exact) @ samples.weights
                    if gap > 0.02 * samples.mesh.duration * self.attempt.scales[control.name]:
                        return True
        return False

    @property
    def error(self) -> float:
        return max(self.estimate.total, 0.0 if self.attempt.converged else _UNFINISHED) if self.estimate else np.inf

    @property
    def trusted(self) -> bool:
        estimate = self.estimate
        return estimate is not None and max(estimate.dynamics, estimate.quadrature) < TRUSTED


@record
class Outcome:
    result: Result
    status: Status
    message: str = ""
    certificate: Certificate | None = None  # if it has been made already


@mutable
class Search:
    problem: Problem
    monitor: Monitor
    interim: Callable[["Search", Result], Solution]
    rounds: list[Round] = field(default_factory=list)
    best: Result | None = None
    detected: Detections = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.runner = Runner(self.problem, self.monitor)

    def solve(
        self,
        purpose: str,
        form: Formulation,
        meshes: Sequence[Mesh],
        start: Iterate,
        scales: Scales,
        approach: Approach,
    ) -> Result:
        """One round."""
        began, self.runner.round = self.runner.seconds, len(self.rounds) + 1
        refines = self.problem.mesh.refine and self.problem.mesh.method == "collocation"
        early = approach.early and refines and not self.problem.solver.tolerance
        approach = replace(approach, rough=approach.rough and refines and not approach.aside, early=early)
        attempt = self.runner.solve(form, meshes, start, scales, approach)
        serves = attempt.usable if refines else attempt.converged
        result = Result(attempt, estimate_errors(attempt) if serves and not approach.aside else None)
        summary = Round(
            self.runner.round,
            purpose,
            sum(map(len, meshes)),
            attempt.iterations,
            serves,
            attempt.objective * (-1 if self.problem.maximize else 1) if result.estimate else None,
            result.error if result.estimate else None,
            self.runner.seconds - began,
        )
        self.rounds.append(summary)
        improves = result.error < (self.best.error if self.best else float("inf"))
        self.best = result if improves else self.best
        self.monitor.round_finished(summary, (lambda: self.interim(self, result)) if improves else None)
        return result

    def cut_short(self, last: Result) -> Outcome | None:
        """The outcome if a signal or one of the user's limits ends the search here."""
        settings, result = self.problem.solver, self.best or last
        if self.monitor.should_stop():
            return Outcome(result, "interrupted", "Interrupted before the solution was complete.")
        if self.runner.out_of_time:
            return Outcome(result, "limit", f"The time limit of {settings.time_limit:g} s ended the run.")
        if settings.max_iterations and last.attempt.out_of_iterations:
            return Outcome(result, "limit", f"A solve used up max_iterations ({settings.max_iterations}).")
        return None

    def waive_loose_controls(self, result: Result) -> Result:
        assert result.estimate is not None
        waived = replace(result, estimate=replace(result.estimate, with_loose=False))
        if self.rounds[-1].estimate == result.error:
            self.rounds[-1] = replace(self.rounds[-1], estimate=waived.error)
        self.best = waived if self.best is None or waived.error < self.best.error else self.best
        return waived
