"""The solves made so far. This is the strategy's only state: all else is a function of it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain

from cbsolve.assessment.attempt import Attempt
from cbsolve.assessment.estimate import estimate_errors
from cbsolve.assessment.findings import Assessment
from cbsolve.assessment.flaws import Flaw, overshooting
from cbsolve.mesh.memory import Memory
from cbsolve.mesh.planner import CHECK
from cbsolve.model.problem import Problem
from cbsolve.record import record
from cbsolve.strategy.opening import Opening
from cbsolve.strategy.plan import Aim, Plan

_NOISE = 1e-3  # of the tolerance: objectives that differ by less, beyond their barriers, are the same
_FEASIBLE = 1e-8  # the violation of the rows that a converged solve may have too
_AS_GOOD = 1e-2  # of the tolerance: what a simpler solution may cost
# How far below its true value an objective may lie, in units of the estimated errors of integrals and dynamics.
_QUADRATURE_DOUBT, _DYNAMICS_DOUBT = 30, 3


@record
class Solve:
    plan: Plan
    attempt: Attempt
    flaw: Flaw | None
    assessment: Assessment | None  # None unless it is near a solution of the user's problem
    seconds: float  # since the run began

    @property
    def solved(self) -> bool:
        return self.attempt.converged and self.flaw is None

    @property
    def trusted(self) -> bool:
        return self.assessment is not None and self.assessment.trusted


@record
class History:
    """The solves with one opening. Those of another are of another problem, and form a history of their own."""

    opening: Opening
    outcomes: tuple[Solve, ...] = ()
    line: tuple[int, ...] = ()  # the positions of the solutions that have been current since the last beginning
    others: tuple["History", ...] = ()  # of the other openings that were tried

    def add(self, outcome: Solve) -> "History":
        line, opening = self.line, outcome.plan.opening
        if opening not in (None, self.opening):
            return History(opening or self.opening, others=self.chapters).add(outcome)
        if self._takes_over(outcome):
            line = (*(() if outcome.plan.aim in (Aim.BEGIN, Aim.CHALLENGE) else line), len(self.outcomes))
        return replace(self, outcomes=(*self.outcomes, outcome), line=line)

    def _takes_over(self, outcome: Solve) -> bool:
        new, old, aim = outcome.assessment, self.current, outcome.plan.aim
        if new is None or aim in (Aim.PREPARE, Aim.PROBE):
            return False
        if old is None or aim in (Aim.BEGIN, Aim.REPLACE):
            return True
        if aim == Aim.SUPPLANT:
            return new.trusted
        if aim == Aim.SIMPLIFY:
            return -gain(old, new) <= _AS_GOOD * old.tolerance + old.estimate.barrier and new.sound
        if aim == Aim.CHALLENGE:
            return new.attempt.converged and new.attempt.objective < old.attempt.objective - old.allowed
        if outcome.plan.changes == {CHECK} and gain(old, new) < noise(old, new):
            return False  # the doubted arcs stand as they were
        return new.trusted or not old.trusted

    @property
    def problem(self) -> Problem:
        return self.opening.form.original

    @property
    def stated(self) -> Problem:
        """The user's."""
        return (self.others[0] if self.others else self).opening.leads_to or self.problem

    @property
    def is_preliminary(self) -> bool:
        """Whether it solves an easier problem, on the way to the user's."""
        return all(chapter.problem is not self.stated for chapter in (*self.others, self))

    @property
    def last(self) -> Solve:
        return self.outcomes[-1]

    @property
    def last_round(self) -> tuple[Solve, ...]:
        """The last plan's solve, and its repairs."""
        return self.outcomes[-1 - len(self.last.plan.repaired) :]

    @property
    def base(self) -> int | None:
        return self.line[-1] if self.line else None

    @property
    def current(self) -> Assessment | None:
        """The solution that the next plans go on from."""
        return self.outcomes[self.line[-1]].assessment if self.line else None

    @property
    def predecessors(self) -> list[Assessment]:
        """The line that has led to the current solution, which is its last."""
        return [found for position in self.line if (found := self.outcomes[position].assessment)]

    @cached_property
    def solutions(self) -> list[Assessment]:
        return [outcome.assessment for outcome in self.outcomes if outcome.assessment]

    @property
    def has_trusted(self) -> bool:
        return any(solution.trusted for solution in self.solutions)

    @property
    def setback(self) -> Solve | None:
        """The last solve, if it was to advance on the current solution and failed to."""
        failed = self.outcomes and self.last.plan.aim == Aim.ADVANCE and self.base != len(self.outcomes) - 1
        return self.last if failed and not (self.last.trusted and self.last.plan.changes == {CHECK}) else None

    @property
    def memory(self) -> Memory:
        for outcome in reversed(self.outcomes):
            if outcome.plan.memory is not None:
                return outcome.plan.memory
            if outcome.plan.aim == Aim.BEGIN:
                break
        return Memory.blank(len(self.problem.phases))

    @property
    def rounds(self) -> int:
        return sum(not outcome.plan.repaired for outcome in self.outcomes)

    @property
    def chapters(self) -> tuple["History", ...]:
        """The history of each opening by itself; this one's is the last."""
        return (*self.others, replace(self, others=())) if self.outcomes else self.others

    @property
    def all_outcomes(self) -> list[Solve]:
        """With any opening, in the order of time."""
        return sorted((outcome for chapter in self.chapters for outcome in chapter.outcomes), key=lambda o: o.seconds)

    def by_rule(self, name: str) -> list[Solve]:
        return [outcome for outcome in self.outcomes if outcome.plan.rule == name]

    def better_than(self, solution: Assessment) -> Assessment | None:
        """A solution that is better even after allowing for its own errors. Assumed arcs can only raise the cost."""
        converged = (other for other in self.solutions if other.attempt.converged)
        for other in (other for other in chain(converged, self._unfinished_below(solution)) if other.trusted):
            doubt = _QUADRATURE_DOUBT * other.estimate.quadrature + _DYNAMICS_DOUBT * other.estimate.dynamics
            if gain(solution, other) > doubt + solution.tolerance and other.keeps_limits and not any(other.features):
                return other
        return None

    def _unfinished_below(self, solution: Assessment) -> Iterator[Assessment]:
        """A challenge need not converge to refute a solution. It only has to be feasible."""
        for outcome in (o for o in self.outcomes if o.plan.aim == Aim.CHALLENGE and not o.attempt.arrived):
            attempt, is_lower = outcome.attempt, outcome.attempt.objective < solution.attempt.objective
            if is_lower and attempt.excess < _FEASIBLE and not any(mask.any() for mask in overshooting(attempt)):
                yield outcome.assessment or Assessment(attempt, estimate_errors(attempt))


def gain(old: Assessment, new: Assessment) -> float:
    """By how much the new objective is better, relative to the old."""
    return (old.attempt.objective - new.attempt.objective) / old.attempt.size.reference


def noise(old: Assessment, new: Assessment) -> float:
    return old.estimate.barrier + new.estimate.barrier + _NOISE * old.tolerance
