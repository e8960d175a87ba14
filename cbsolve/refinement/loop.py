"""From a first solution to one that meets the tolerance, or to the reason why there is none."""

from dataclasses import replace

import numpy as np

from cbsolve.ipopt import Ending
from cbsolve.model.solution import Status
from cbsolve.refinement import confirmation
from cbsolve.refinement.anchors import marked
from cbsolve.refinement.approach import Approach, Start
from cbsolve.refinement.attempt import Attempt
from cbsolve.refinement.first_mesh import as_survey, surveys
from cbsolve.refinement.planner import CHECK, Plan, Planner
from cbsolve.refinement.search import Outcome, Result, Search
from cbsolve.transcription.mesh import Mesh, Role, Shape

_MOST_ROUNDS = 45
_PATIENCE = 7  # rounds in which the error has to halve
_MOST_SETBACKS = 4
_MOST_VALLEYS = 4


class Refinement:
    def __init__(self, search: Search, opening: Result) -> None:
        self.search, self.opening, self.tolerance = search, opening, search.problem.mesh.tolerance
        self.planner = Planner(len(search.problem.phases), search.detected)
        self.history: list[Result] = []
        self.setbacks = self.valleys = 0
        self.hulls, self.jammed = True, False
        self.valley_open = False  # the Hamiltonian has a lower valley, and no solve has shown it to be worthless
        self.valley_floor = -np.inf  # the objective of the last solve that seemed to show that

    def run(self) -> Outcome | None:
        """None if the opening turns out to be an artefact of its mesh, so that another should be tried."""
        current = self._admit(self.opening)
        while True:
            if message := confirmation.impulse(self.history):
                return Outcome(current, "inaccurate", message)
            step = self._lower_valley(current) or self._next(current)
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
            if not self._confirms_arcs(step, following, current):
                current = self._admit(following)

    def _admit(self, current: Result) -> Result:
        """Once the objective stands still, controls that it barely determines are refined no further."""
        near = 0.02 * self.tolerance * current.attempt.size.reference
        alike = sum(abs(current.attempt.objective - earlier.attempt.objective) < near for earlier in self.history)
        if alike >= 2 and current.error > self.tolerance:
            current = self.search.waive_loose_controls(current)
        self.history.append(current)
        return current

    def _next(self, current: Result) -> Plan | Outcome:
        attempt, estimate = current.attempt, current.estimate
        assert estimate is not None
        self.hulls |= estimate.total <= self.tolerance and estimate.excess > 100
        surveying = any((mesh.shapes == Shape.CONSTANT).any() for mesh in attempt.iterate.meshes)
        accurate = current.error <= self.tolerance and attempt.converged and estimate.excess <= 1 and not surveying
        certificate = confirmation.examined(current) if accurate else None
        flagged = [np.zeros(len(mesh), dtype=bool) for mesh in attempt.iterate.meshes]
        for violation in certificate.violations if certificate else ():
            flagged[violation.phase][violation.segments] = True
        plan = self.planner.plan(attempt, estimate, flagged)
        if certificate is None or certificate.violations or plan.changes:
            return plan
        if better := self._earlier_and_better(current) or (confirmation.pins_cost(self.search, current) and current):
            self.history, self.search.best = [better], None
            return self._retreat(better)
        if longer := self._with_phases_reopened(current):
            return longer
        if self.valley_open:
            reason = "other values of the controls lower the Hamiltonian, and solves from them did not settle"
            return Outcome(current, "inaccurate", f"The solution could not be confirmed: {reason}.", certificate)
        result, certificate = confirmation.simpler(self.search, current) or (current, certificate)
        return Outcome(result, "optimal", certificate=certificate)

    def _lower_valley(self, current: Result) -> Plan | None:
        """A fresh beginning, if other values of the controls lead to a lower cost."""
        attempt, estimate = current.attempt, current.estimate
        if estimate is None or not (current.trusted and attempt.converged):
            return None
        least = 10 * max(self.tolerance, min(0.1 * estimate.objective, 1e-3)) * attempt.size.reference
        start = confirmation.valley_guess(current, least)
        refuted = self.valley_floor >= attempt.objective - least
        self.valley_open = start is not None and not refuted
        decisive = self.valley_open and current.error <= self.tolerance
        if start is None or self.valleys >= _MOST_VALLEYS * (2 if decisive else 1):
            return None
        trial = confirmation.other_valley(self.search, current, start)
        lower = trial.converged and trial.objective < attempt.objective - least
        if trial.converged:
            self.valley_floor, self.valley_open = (-np.inf if lower else trial.objective), False
        self.valleys += 1 if lower else 2
        return self._go_on_from(trial, current, "other valley") if lower else None

    def _with_phases_reopened(self, current: Result) -> Plan | None:
        attempt = current.attempt
        trial = confirmation.reopened(self.search, current)
        if trial and trial.converged and trial.objective < attempt.objective - self.tolerance * attempt.size.reference:
            return self._go_on_from(trial, current, "reopen phase")
        return None

    def _go_on_from(self, trial: Attempt, current: Result, reason: str) -> Plan:
        self.planner, self.history = Planner(len(self.search.problem.phases), self.search.detected), [current]
        return Plan(trial.iterate.meshes, trial.iterate, Start.WARM, frozenset({reason}))

    def _earlier_and_better(self, current: Result) -> Result | None:
        """Assumed arcs can only raise the cost. If an earlier round did clearly better, they are wrong."""
        for earlier in self.history if self.planner.pinning else ():
            if earlier.estimate and earlier.trusted and earlier.attempt.converged:
                doubt = 30 * earlier.estimate.quadrature + 3 * earlier.estimate.dynamics + self.tolerance
                if earlier.attempt.objective + doubt * current.attempt.size.reference < current.attempt.objective:
                    return earlier if _assumes(current.attempt.iterate.meshes) else None
        return None

    def _confirms_arcs(self, plan: Plan, released: Result, pinned: Result) -> bool:
        """Whether releasing doubtful arcs has gained nothing, so that they stand as they were."""
        assert pinned.estimate is not None and released.estimate is not None
        gain = (pinned.attempt.objective - released.attempt.objective) / pinned.attempt.size.reference
        noise = pinned.estimate.barrier + released.estimate.barrier + 1e-3 * self.tolerance
        return plan.changes == {CHECK} and gain < noise

    def _follow(self, plan: Plan, current: Result) -> Result:
        """Solves as planned, and recovers if that fails."""
        search, form, scales = self.search, current.attempt.form, current.attempt.scales

        def failed(result: Result) -> bool:
            sound = result.estimate is not None and (result.trusted or not current.trusted)
            return not sound and not search.cut_short(result)

        tangent = any(Role.TOUCH in mesh.roles for mesh in plan.meshes)
        approach = Approach(
            plan.how,
            early=len(self.history) <= 2 and not tangent,
            hulls=self.hulls,
            polishing=tangent or (current.error < 100 * self.tolerance and len(self.history) > 2),
            lagrangian=current.attempt.approach.lagrangian or self.jammed,
            start_error=1.0 if plan.changes else current.error,
            wild_start=current.estimate is not None and current.estimate.dynamics > 0.1,
        )
        if self._exploits_quadrature(current) and (result := self._finer(approach)).trusted:
            return result
        rough = current.error > 1e-2 and not plan.changes and not self.jammed
        result = search.solve(plan.purpose, form, plan.meshes, plan.start, scales, replace(approach, rough=rough))
        if self._jams(result):
            # Hull rows outnumber the unknowns, and along a flat, curved valley Ipopt jams among them. So the
            # solution is sought at the nodes alone, afresh, and gets its hulls back only if the final mesh needs them.
            self.hulls, self.jammed, approach = False, True, replace(approach, hulls=False)
            result = self._afresh("at nodes", plan.meshes, replace(approach, how=Start.COLD))
        if failed(result) and not current.trusted:  # a false minimum, perhaps, which a finer mesh only deepens
            return self._finer(approach)
        if failed(result):
            guided = replace(approach, how=Start.GUIDED)
            result = search.solve("again", form, plan.meshes, plan.start.without_duals(), scales, guided)
        while failed(result) and self.setbacks < _MOST_SETBACKS:
            if _assumes(plan.meshes):
                plan = self._retreat(current)
            else:
                self.setbacks += 1
                plan = Plan(
                    [mesh.subdivided(2) for mesh in plan.meshes], plan.start, Start.NEAR, frozenset({"finer mesh"})
                )
            if self._exhausted(plan):
                break
            result = search.solve(plan.purpose, form, plan.meshes, plan.start, scales, replace(approach, how=plan.how))
        return result

    def _exploits_quadrature(self, current: Result) -> bool:
        """Whether the opening keeps the dynamics, but owes much of its objective to errors of the integrals."""
        estimate = current.estimate
        return len(self.history) == 1 and estimate is not None and estimate.quadrature > 0.1 > 100 * estimate.dynamics

    def _finer(self, approach: Approach) -> Result:
        meshes = [mesh.subdivided(3) for mesh in self.opening.attempt.iterate.meshes]
        return self._afresh("finer mesh", meshes, replace(approach, how=Start.GUIDED))

    def _jams(self, result: Result) -> bool:
        attempt = result.attempt
        slow = attempt.result.ending in (Ending.ITERATIONS, Ending.STALLED) and attempt.iterations >= 60
        first_try = not self.jammed and not any(earlier.trusted for earlier in self.history)
        has_hulls = any(model.inequalities for model in attempt.form.models)
        return slow and first_try and has_hulls and not _assumes(attempt.iterate.meshes)

    def _afresh(self, purpose: str, meshes: list[Mesh], approach: Approach) -> Result:
        """A solve from the guess that the opening started from."""
        first = self.opening.attempt.transcription
        spans = zip(meshes, first.start.meshes, strict=True)
        meshes = marked(first.form, [mesh.stretched(*own.knots[[0, -1]]) for mesh, own in spans], first.start)
        return self.search.solve(purpose, first.form, meshes, first.start, first.scales, approach)

    def _retreat(self, result: Result) -> Plan:
        """Fewer assumptions: first a finer survey, then no pinned controls, then no free knots either."""
        self.setbacks += 1
        self.planner.pinning, self.planner.moving = self.setbacks < 3, self.setbacks < 4
        form, iterate, meshes = result.attempt.form, result.attempt.iterate, []
        for model, mesh in zip(form.models, iterate.meshes, strict=True):
            if mesh.widths.min() > 0:
                mesh = replace(mesh, shapes=np.full_like(mesh.shapes, Shape.FULL))
                mesh = mesh.with_role(mesh.roles >= Role.SWITCH, Role.CARRIED)
                mesh = as_survey(model, mesh, 2 ** min(self.setbacks, 2)) if surveys(model) else mesh.subdivided(2)
            meshes.append(mesh)
        return Plan(meshes, iterate, Start.NEAR, frozenset({"fewer assumptions"}))

    def _exhausted(self, plan: Plan) -> Outcome | None:
        errors, most = [result.error for result in self.history], self.search.problem.mesh.max_segments
        if (segments := sum(map(len, plan.meshes))) > most:
            return self._give_up(f"the next mesh would have {segments} segments, over max_segments ({most})", "limit")
        if sum(not result.attempt.converged for result in self.history) >= 4:
            return self._give_up("the solver does not converge on finer meshes")
        stalled = len(errors) > _PATIENCE and min(errors[-_PATIENCE:]) > 0.5 * min(errors[:-_PATIENCE])
        if len(self.search.rounds) >= _MOST_ROUNDS or (stalled and not plan.changes):
            return self._give_up("refinement has stopped reducing the error")
        return None

    def _give_up(self, reason: str, status: Status = "inaccurate") -> Outcome:
        best = self.search.best or self.history[-1]
        if best.error <= self.tolerance:
            return Outcome(best, status, f"The solution could not be confirmed: {reason}.")
        state = f"The error estimate is {best.error:.1e}, over the tolerance of {self.tolerance:g}"
        return Outcome(best, status, f"{state}: {reason}.")


def _assumes(meshes: list[Mesh]) -> bool:
    return any((mesh.roles >= Role.SWITCH).any() or mesh.pinned.any() for mesh in meshes)
