"""Which of a problem's branches call for what. The strategy chooses among these ways to take the problem."""

from functools import cached_property

from cbsolve.model.expression import KINKS, Expr, ordered, variables_in
from cbsolve.model.problem import Problem
from cbsolve.record import record
from cbsolve.reductions.kinks import without_kinks
from cbsolve.reductions.norms import in_polar_form
from cbsolve.reductions.probing import Probe
from cbsolve.reductions.reduction import Reduction, path_roots
from cbsolve.reductions.tidying import tidied
from cbsolve.reductions.zones import Zoning, rough_nodes


@record
class Branching:
    stated: Problem

    @cached_property
    def prefix(self) -> tuple[Reduction, ...]:
        """The reductions that need no knowledge of the solution."""
        tidy = tidied(self.stated)
        return tuple(filter(None, [tidy, in_polar_form(tidy.problem if tidy else self.stated)]))

    @property
    def problem(self) -> Problem:
        return self.prefix[-1].problem if self.prefix else self.stated

    @cached_property
    def _rough(self) -> list[list[Expr]]:
        return [rough_nodes(self.problem, index) for index in range(len(self.problem.phases))]

    @cached_property
    def jumps(self) -> list[Zoning]:
        """Of the subjects at which something jumps. A solve on the model as written is blind to those."""
        found = []
        for index, nodes in enumerate(self._rough):
            conditions = Zoning(self.problem, index, [rough for rough in nodes if rough.op not in KINKS])
            probe = Probe(conditions)
            jumping = {
                surface.subject
                for position, surface in enumerate(conditions.surfaces)
                if any(probe.jumps(position, level) for level in range(len(surface.levels)))
            }
            whole = Zoning(self.problem, index, nodes)
            chosen = [
                e for e in whole.nodes if any(whole.surfaces[p].subject in jumping for p, _ in whole.levels_of(e))
            ]
            found.append(Zoning(self.problem, index, chosen))
        return found

    @cached_property
    def kinks(self) -> list[Zoning]:
        """Those, and every other branch but the kinks that a cost or a constraint is sure to press on."""
        lifted = without_kinks(self.problem, in_dynamics=False)[0] if any(self._rough) else self.problem
        found = []
        for index, nodes in enumerate(self._rough):
            left = {*ordered(path_roots(lifted, index)), *self.jumps[index].nodes} if nodes else set()
            found.append(Zoning(self.problem, index, [e for e in nodes if e in left or e.op not in KINKS]))
        return found

    @property
    def has_jumps(self) -> bool:
        return any(self._rough) and any(zoning.surfaces for zoning in self.jumps)

    @cached_property
    def further_kinks(self) -> list[bool]:
        """For each branch that does not jump, whether it looks at a control. On such a kink solutions often rest."""
        return [
            not variables_in(rough).isdisjoint(more.phase.controls)
            for more, fewer in (zip(self.kinks, self.jumps, strict=True) if any(self._rough) else ())
            for rough in set(more.nodes) - set(fewer.nodes)
        ]
