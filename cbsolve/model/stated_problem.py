"""The problem that users get from reading one."""

from typing import TYPE_CHECKING

from cbsolve.model.problem import Problem

if TYPE_CHECKING:
    from cbsolve.model.symbolic_problem import SymbolicProblem


class StatedProblem(Problem):
    def to_sympy(self) -> "SymbolicProblem":
        """Dynamics, cost and constraints as SymPy expressions."""
        from cbsolve.model.sympy_form import to_sympy  # SymPy takes longer to import than a small problem to solve

        return to_sympy(self)
