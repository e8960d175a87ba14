"""From a first solution to one that meets the tolerance, or to the reason why there is none."""

from dataclasses import replace

import numpy as np

from cbsolve.bernstein.arrays import Mask
from cbsolve.refinement.anchors import with_marks
from cbsolve.refinement.attempt import Start
from cbsolve.refinement.first_mesh import as_survey, surveys
from cbsolve.refinement.planner import Plan, Planner
from cbsolve.refinement.search import Outcome, Result, Search
from cbsolve.refinement.survey import without_ringing
from cbsolve.refinement.valleys import valley_mesh, valley_start
from cbsolve.transcription.assembly import marks_of
from cbsolve.transcription.mesh import Mesh, Role, Shape
from cbsolve.transcription.rewrite import HIDDEN
from cbsolve.transcription.scaling import magnitudes
from cbsolve.verification.certificate import Certificate, examine

MOST_ROUNDS = 45
PATIENCE = 7  # rounds in which the error has to halve


class Refinement:
    def __init__(self, search: Search, opening: Result) -> None:
        self.opening = opening
        self.search, self.settings = search, search.problem.mesh
        self.planner = Planner(len(search.problem.phases), self.settings.tolerance, search.detected)
        self.history: list[Result] = []
        self.setbacks = self.valleys = 0
        self.crawled = False
        self.settled = 0  # rounds in a row in which the objective has not moved

    def run(self) -> Outcome | None:
        """None if the opening turns out to be an artefact of its mesh, so that another should be tried."""
        current = self.opening
        while True:
            current = self._admit(current)
            if runaway := self._impulse():
                return Outcome(current, "inaccurate", runaway)
            step = self._next(current)
            if isinstance(step, Outcome):
                return step
            if ending := self.search.cut_short(current) or self._exhausted(step):
                return ending
            following = self._follow(step, current)
            if following.estimate is None:
                if ending := self.search.cut_short(following):
                    return ending
                if not any(result.trusted for result in self.history):
                    return None
                return self._give_up(f"the solver {following.attempt.result.ending.value} on every finer mesh tried")
            if not self._confirms(step, following, current):
                current = following

    def _confirms(self, plan: Plan, released: Result, pinned: Result) -> bool:
        """Whether releasing doubtful arcs has gained nothing, so that they stand as they were."""
        gain = (pinned.attempt.objective - released.attempt.objective) / pinned.attempt.size.reference
        assert pinned.estimate is not None and released.estimate is not None
        noise = pinned.estimate.barrier + released.estimate.barrier + 1e-3 * self.settings.tolerance
        return plan.changes == {"check arcs"} and gain < noise

    def _admit(self, current: Result) -> Result:
        last = self.history[-1].attempt if self.history else None
        if last is current.attempt:
            return current
        change = abs(current.attempt.objective - last.objective) if last else np.inf
        self.settled = self.settled + 1 if change < 0.02 * self.settings.tolerance * current.attempt.size.reference else 0
        if self.settled >= 2 and current.error > self.settings.tolerance:
            current = self.search.waive_loose_controls(current)
        self.history.append(current)
        return current

    def _next(self, current: Result) -> Plan | Outcome:
        attempt, estimate = current.attempt, current.estimate
        assert estimate is not None
        accuracy = max(self.settings.tolerance, min(0.1 * estimate.objective, 1e-3))
        if current.trusted and (other := self._other_valley(current, accuracy)):
            return other
        flagged = [np.zeros(len(mesh), dtype=bool) for mesh in attempt.iterate.meshes]
        certificate = None
        self.search.runner.hulls |= estimate.total <= self.settings.tolerance and estimate.excess > 100
        if attempt.converged and estimate.total <= self.settings.tolerance and estimate.excess <= 1 and not self._surveying(current):
            certificate = _examined(current)
            flagged = _violating(certificate, flagged)
        plan = self.planner.plan(attempt, estimate, flagged)
        if certificate is None or certificate.violations or plan.changes:
            return plan
        return self._earlier_and_better(current) or self._pruned(current) or Outcome(current, "optimal", certificate=certificate)

    def _pruned(self, current: Result) -> Outcome | None:
        """The same optimum without short arcs that only stand in for ringing at the end of a singular arc."""
        attempt, tolerance = current.attempt, self.settings.tolerance
        meshes = [without_ringing(mesh) for mesh in attempt.iterate.meshes]
        if all(new is old for new, old in zip(meshes, attempt.iterate.meshes, strict=True)):
            return None
        trial = self.search.solve("fewer arcs", attempt.form, meshes, attempt.iterate, attempt.scales, Start.WARM)
        loss = (trial.attempt.objective - attempt.objective) / attempt.size.reference
        if trial.estimate is None or loss > 1e-3 * tolerance:
            return None
        trial = self.search.waive_loose_controls(trial) if trial.error > tolerance else trial
        certificate = _examined(trial)
        return Outcome(trial, "optimal", certificate=certificate) if trial.error <= tolerance and not certificate.violations else None

    def _surveying(self, result: Result) -> bool:
        return any((mesh.shapes == Shape.CONSTANT).any() for mesh in result.attempt.iterate.meshes)

    def _other_valley(self, current: Result, accuracy: float) -> Plan | None:
        """A start from controls that the minimum principle prefers, if there are any and they lead to a lower cost."""
        attempt, estimate = current.attempt, current.estimate
        assert estimate is not None
        scales, least = attempt.scales, accuracy * attempt.size.reference
        found = [valley_start(errors.samples, scales) for errors in estimate.phases] if self.valleys < 4 else []
        if sum(gain for _, gain in found) <= 10 * least:
            return None
        self.valleys += 1
        start = replace(attempt.iterate, phases=tuple(phase for phase, _ in found))
        meshes = [valley_mesh(phase, model) for phase, model in zip(start.phases, attempt.form.models, strict=True)]
        trial = self.search.solve("other valley", attempt.form, meshes, start, scales, Start.NEAR, aside=True).attempt
        if not trial.converged or trial.objective > attempt.objective - 10 * least:
            self.valleys += 1
            return None
        self.planner, self.search.best = Planner(len(meshes), self.settings.tolerance, self.search.detected), None
        self.history = []
        return Plan(trial.iterate.meshes, trial.iterate, Start.WARM, frozenset({"other valley"}))

    def _earlier_and_better(self, current: Result) -> Plan | None:
        """Assumed arcs can only raise the cost. If an earlier round did clearly better, they are wrong."""
        reference, tolerance = current.attempt.size.reference, self.settings.tolerance
        for earlier in self.history:
            if earlier.estimate and earlier.trusted and self.planner.pinning:
                doubt = 30 * earlier.estimate.quadrature + 3 * earlier.estimate.dynamics + tolerance
                if earlier.attempt.objective + doubt * reference < current.attempt.objective:
                    self.history, self.search.best = [], None
                    return self._retreat(earlier)
        return None

    def _follow(self, plan: Plan, current: Result) -> Result:
        form, scales = current.attempt.form, current.attempt.scales
        rough = current.error > 1e-2 and not plan.changes and not self.crawled
        result = self.search.solve(plan.purpose, form, plan.meshes, plan.start, scales, plan.how, rough=rough)
        if self._crawls(result):
            # Hull rows outnumber the unknowns, and along a flat, curved valley Ipopt jams among them. So the
            # solution is sought at the nodes alone, afresh, and gets its hulls back only if the final mesh needs them.
            self.search.runner.hulls, self.crawled = False, True
            result = self._afresh("at nodes", plan.meshes, Start.COLD)
        assumes = any((mesh.roles >= Role.SWITCH).any() or mesh.pinned.any() for mesh in plan.meshes)
        if not _sound(result, current) and not self.search.cut_short(result):
            if current.trusted:
                result = self.search.solve("again", form, plan.meshes, plan.start.without_duals(), scales, Start.GUIDED)
            else:  # it may have been a false minimum, which a finer mesh only deepens
                result = self._afresh("finer mesh", [mesh.subdivided(3) for mesh in self.opening.attempt.iterate.meshes], Start.GUIDED)
        while not _sound(result, current) and current.trusted and self.setbacks < 4 and not self.search.cut_short(result):
            if not assumes:
                self.setbacks += 1
                plan = Plan([mesh.subdivided(2) for mesh in plan.meshes], plan.start, Start.NEAR, frozenset({"finer mesh"}))
            else:
                plan = self._retreat(current)
            if self._exhausted(plan):
                break
            result = self.search.solve(plan.purpose, form, plan.meshes, plan.start, scales, plan.how)
        return result

    def _crawls(self, result: Result) -> bool:
        attempt = result.attempt
        slow = attempt.usable and not attempt.converged and attempt.iterations >= 60 and not self.crawled
        plain = all((mesh.roles < Role.SWITCH).all() and not mesh.pinned.any() for mesh in attempt.iterate.meshes)
        return slow and plain and any(model.inequalities for model in attempt.form.models) and not any(r.trusted for r in self.history)

    def _afresh(self, purpose: str, meshes: list[Mesh], how: Start) -> Result:
        """A solve from the guess that the opening started from."""
        first = self.opening.attempt.transcription
        spans = zip(meshes, first.start.meshes, marks_of(first.form, first.start), strict=True)
        meshes = [with_marks(mesh.stretched(*own.knots[[0, -1]]), marks) for mesh, own, marks in spans]
        return self.search.solve(purpose, first.form, meshes, first.start, first.scales, how)

    def _retreat(self, result: Result) -> Plan:
        """Fewer assumptions: first a finer survey, then no pinned controls, then no free knots either."""
        self.setbacks += 1
        self.planner.pinning, self.planner.moving = self.setbacks < 3, self.setbacks < 4
        form, iterate = result.attempt.form, result.attempt.iterate
        meshes = []
        for model, mesh, marks in zip(form.models, iterate.meshes, marks_of(form, iterate), strict=True):
            if mesh.widths.min() > 0:
                mesh = _released(mesh)
                mesh = as_survey(model, mesh, 2 ** min(self.setbacks, 2)) if surveys(model) else mesh.subdivided(2)
            meshes.append(with_marks(mesh, marks))
        return Plan(meshes, iterate, Start.NEAR, frozenset({"fewer assumptions"}))

    def _exhausted(self, plan: Plan) -> Outcome | None:
        errors = [result.error for result in self.history]
        if (segments := sum(map(len, plan.meshes))) > self.settings.max_segments:
            return self._give_up(f"the next mesh would have {segments} segments, over max_segments ({self.settings.max_segments})", "limit")
        stalled = len(errors) > PATIENCE and min(errors[-PATIENCE:]) > 0.5 * min(errors[:-PATIENCE]) and not plan.changes
        if len(self.search.rounds) >= MOST_ROUNDS or stalled:
            return self._give_up("refinement has stopped reducing the error")
        return None

    def _give_up(self, reason: str, status: str = "inaccurate") -> Outcome:
        best = self.search.best or self.history[-1]
        tolerance = self.settings.tolerance
        state = f"The error estimate is {best.error:.1e}, over the tolerance of {tolerance:g}" if best.error > tolerance else "The solution could not be confirmed"
        return Outcome(best, "limit" if status == "limit" else "inaccurate", f"{state}: {reason}.")

    def _impulse(self) -> str | None:
        """A control that enters linearly and grows as the mesh gets finer has no optimum, only an impulse as its limit."""
        if len(self.history) < 2:
            return None
        attempt = self.history[-1].attempt
        for model, phase in zip(attempt.form.models, attempt.iterate.phases, strict=True):
            for index, control in enumerate(model.controls):
                unbounded = not np.isfinite(control.bounds.upper.value - control.bounds.lower.value)
                if unbounded and model.affine[index] and not control.name.startswith(HIDDEN):
                    peaks = [magnitudes(r.attempt.form, r.attempt.iterate)[control.name] for r in self.history]
                    sizes = np.abs(phase.controls.uniform[:, :, index])
                    typical = sizes.mean(axis=1) @ phase.mesh.widths / (phase.mesh.duration or 1.0)
                    if peaks[-1] > 1.2 * peaks[-2] and peaks[-1] > 20 * min(peaks) and peaks[-1] > 1e3 * typical:
                        time = phase.mesh.middles[sizes.max(axis=1).argmax()]
                        return (
                            f"The control {control.name} runs away near t = {time:.6g}: it grew from {min(peaks):.3g} to "
                            f"{peaks[-1]:.3g} as the mesh got finer, so the optimum seems to be an impulse.\n"
                            f"Give {control.name} a min and a max, or a cost on its square."
                        )
        return None


def _examined(result: Result) -> Certificate:
    form = result.attempt.form
    return examine(form.original, result.attempt.iterate.trajectory(form.problem, form.original))


def _sound(result: Result, before: Result) -> bool:
    """Whether a solve converged, and not by running off into the discretisation's error."""
    return result.estimate is not None and (result.trusted or not before.trusted)


def _released(mesh: Mesh) -> Mesh:
    """Without assumptions about the controls, and without free knots."""
    return replace(mesh, shapes=np.full_like(mesh.shapes, Shape.FULL)).with_role(mesh.roles >= Role.SWITCH, Role.CARRIED)


def _violating(certificate: Certificate, masks: list[Mask]) -> list[Mask]:
    for violation in certificate.violations:
        masks[violation.phase][violation.segments] = True
    return masks
