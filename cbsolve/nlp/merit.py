"""The same program, with its Lagrangian for an objective.

In a flat, curved valley a good Newton step leaves the constraints by its square, and pays for that in the objective
more than it gains (the Maratos effect), so Ipopt's line search cuts it to nothing. Adding multipliers times
constraints cancels that payment, and changes neither the steps nor the solution.
"""

from typing import Any

import numpy as np

from cbsolve.bernstein.arrays import Array, Indices
from cbsolve.record import record


@record
class IpoptInput:
    """All that Ipopt is given. Rows are equalities, or have only an upper side."""

    callbacks: Any
    x: Array
    bounds: tuple[Array, Array]
    row_bounds: tuple[Array, Array]
    duals: tuple[Array, ...]  # none, or those of the rows, the lower bounds and the upper bounds


class LagrangianForm:
    """Minimises f + multipliers·(c − s) subject to c = s, with an explicit slack s for each inequality."""

    def __init__(self, given: IpoptInput) -> None:
        self._inner, self._count = given.callbacks, len(given.x)
        self.intermediate, self.hessianstructure = self._inner.intermediate, self._inner.hessianstructure
        (lower, upper), (row_lower, row_upper), (rows, at_lower, at_upper) = given.bounds, given.row_bounds, given.duals
        self._multipliers, self._slack_rows = rows, np.flatnonzero(row_lower < row_upper)
        self._rows, self._columns = self._inner.jacobianstructure()
        slack_rows, zeros = self._slack_rows, np.zeros(len(rows))
        self.input = IpoptInput(
            self,
            np.append(given.x, self._inner.constraints(given.x)[slack_rows]),
            (np.append(lower, row_lower[slack_rows]), np.append(upper, row_upper[slack_rows])),
            (zeros, zeros),
            (zeros, np.append(at_lower, zeros[slack_rows]), np.append(at_upper, rows[slack_rows])),
        )

    def own_multipliers(self, rows: Array, at_upper: Array) -> Array:
        """Those of the original rows, given this form's."""
        found = rows + self._multipliers
        found[self._slack_rows] = at_upper[self._count :]
        return found

    def objective(self, x: Array) -> float:
        return float(self._inner.objective(x[: self._count]) + self._multipliers @ self.constraints(x))

    def gradient(self, x: Array) -> Array:
        weighted = self._multipliers[self._rows] * self._inner.jacobian(x[: self._count])
        own = self._inner.gradient(x[: self._count]) + np.bincount(self._columns, weighted, self._count)
        return np.append(own, -self._multipliers[self._slack_rows])

    def constraints(self, x: Array) -> Array:
        values = np.array(self._inner.constraints(x[: self._count]))
        values[self._slack_rows] -= x[self._count :]
        return values

    def jacobianstructure(self) -> tuple[Indices, Indices]:
        slacks = self._count + np.arange(len(self._slack_rows))
        return np.append(self._rows, self._slack_rows), np.append(self._columns, slacks)

    def jacobian(self, x: Array) -> Array:
        return np.append(self._inner.jacobian(x[: self._count]), np.full(len(self._slack_rows), -1.0))

    def hessian(self, x: Array, multipliers: Array, factor: float) -> Any:
        return self._inner.hessian(x[: self._count], multipliers + factor * self._multipliers, factor)
