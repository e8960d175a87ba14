"""The only module that knows cyipopt."""

import importlib
import importlib.util
import sys
import types
from collections.abc import Callable, Mapping
from enum import Enum
from functools import cache
from importlib.machinery import ExtensionFileLoader
from typing import Any

import numpy as np

from cbsolve.bernstein.arrays import Array
from cbsolve.record import record
from cbsolve.transcription.merit import LagrangianForm, Task
from cbsolve.transcription.program import Point, Program

Option = int | float | str
# Given the iteration, the scaled objective, the infeasibility and the line search's trials; False stops the solve.
Watcher = Callable[[int, float, float, int], bool]


class Ending(Enum):
    CONVERGED = "converged"
    STALLED = "stopped just short of its tolerance"
    INFEASIBLE = "found no feasible point"
    DIVERGED = "diverged"
    STOPPED = "was stopped"
    CRAWLED = "took only tiny steps"
    ITERATIONS = "ran out of iterations"
    OVERDETERMINED = "has more equalities than unknowns"
    UNDEFINED = "met an undefined value"
    BROKE_DOWN = "broke down"


_ENDINGS = {
    0: Ending.CONVERGED,
    6: Ending.CONVERGED,
    1: Ending.STALLED,
    3: Ending.STALLED,
    2: Ending.INFEASIBLE,
    4: Ending.DIVERGED,
    5: Ending.STOPPED,
    -1: Ending.ITERATIONS,
    -10: Ending.OVERDETERMINED,
    -13: Ending.UNDEFINED,
}

_ALWAYS: dict[str, Option] = {
    "option_file_name": "",  # or an ipopt.opt in the working directory would beat every option here
    "sb": "yes",
    "linear_solver": "mumps",
    "bound_relax_factor": 0.0,  # the program relaxes what can safely be relaxed
}


class OptionError(Exception):
    """Ipopt refused the value of an option."""


@record
class Result:
    ending: Ending
    x: Array
    point: Point
    iterations: int
    dual_infeasibility: float
    barrier: float


@cache
def load_ipopt() -> Any:
    """cyipopt's compiled core.

    Its package imports scipy.optimize, which takes longer than most solves and which the core does not need. So the
    core is loaded under an empty stand-in for the package; a later `import cyipopt` still gets the real one.
    """
    spec = None if "cyipopt" in sys.modules else importlib.util.find_spec("cyipopt")
    if spec and spec.submodule_search_locations:
        stand_in = sys.modules["cyipopt"] = types.ModuleType("cyipopt")
        stand_in.__path__ = list(spec.submodule_search_locations)
        try:
            # Releases differ in which name is the core, and which a deprecated alias.
            for name in ("cyipopt.ipopt_wrapper", "ipopt_wrapper"):
                if (core := importlib.util.find_spec(name)) and isinstance(core.loader, ExtensionFileLoader):
                    return importlib.import_module(name)
        except ImportError:
            pass
        finally:
            del sys.modules["cyipopt"]
    return importlib.import_module("cyipopt")


class _Callbacks:
    """The program, with `spare` extra unknowns that only cost their square.

    Ipopt refuses more equalities than unknowns by a bare count, although it copes with redundant ones.
    """

    def __init__(self, program: Program, spare: int, watch: Watcher) -> None:
        self._program, self._count, self._spare, self._watch = program, len(program.free), spare, watch
        self.error: BaseException | None = None
        self.iterations, self.dual_infeasibility, self.barrier = 0, np.inf, np.inf

    def _guarded(self, callback: Callable[..., Any], x: Array, *args: Any) -> Any:
        # cyipopt loses exceptions from some callbacks, and the solve may then end as if it had converged.
        try:
            return callback(x[: self._count], *args)
        except BaseException as error:
            self.error = self.error or error
            raise

    def objective(self, x: Array) -> float:
        return float(self._guarded(self._program.objective, x) + x[self._count :] @ x[self._count :] / 2)

    def gradient(self, x: Array) -> Array:
        return np.concatenate([self._guarded(self._program.gradient, x), x[self._count :]])

    def constraints(self, x: Array) -> Any:
        return self._guarded(self._program.constraints, x)

    def jacobianstructure(self) -> Any:
        return self._program.jacobianstructure()

    def jacobian(self, x: Array) -> Any:
        return self._guarded(self._program.jacobian, x)

    def hessianstructure(self) -> Any:
        return tuple(np.append(part, self._count + np.arange(self._spare)) for part in self._program.hessianstructure())

    def hessian(self, x: Array, multipliers: Array, factor: float) -> Array:
        return np.append(self._guarded(self._program.hessian, x, multipliers, factor), np.full(self._spare, factor))

    def intermediate(
        self, _mode: int, iteration: int, objective: float, primal: float, dual: float, mu: float, *step: Any
    ) -> bool:
        self.iterations, self.dual_infeasibility, self.barrier = iteration, dual, mu
        return self.error is None and self._watch(iteration, objective, primal, step[-1])


def run_ipopt(
    program: Program, options: Mapping[str, Option], watch: Watcher, multipliers: Point | None, lagrangian: bool = False
) -> Result:
    """Solves from the program's start; with `multipliers`, as a warm start at the barrier `mu_init`.

    With `lagrangian` too, steps are judged by the Lagrangian at those multipliers.
    """
    task = _task(program, watch, multipliers, float(options["mu_init"]))
    form = LagrangianForm(task) if lagrangian and multipliers else None
    x, info = _solve(form.task if form else task, options)
    callbacks, count = task.callbacks, len(program.free)
    if callbacks.error:
        raise callbacks.error
    rows = form.own_multipliers(info["mult_g"], info["mult_x_U"]) if form else info["mult_g"]
    with np.errstate(all="ignore"):
        point = program.point(x[:count], rows, (info["mult_x_L"] - info["mult_x_U"])[:count])
    ending = _ENDINGS.get(info["status"], Ending.BROKE_DOWN)
    return Result(ending, x[:count], point, callbacks.iterations, callbacks.dual_infeasibility, callbacks.barrier)


def _task(program: Program, watch: Watcher, multipliers: Point | None, barrier: float) -> Task:
    count, (lower, upper), (row_lower, row_upper) = len(program.free), program.variable_bounds(), program.row_bounds()
    surplus = int((row_lower == row_upper).sum()) - count
    # With as many equalities as unknowns Ipopt would ignore the objective, and its multipliers would mean nothing.
    spare = surplus + 1 if surplus >= 0 else 0
    lower, upper = np.append(lower, np.full(spare, -np.inf)), np.append(upper, np.full(spare, np.inf))
    x = np.append(program.scaled(program.start), np.zeros(spare))
    duals: tuple[Array, ...] = ()
    if multipliers:
        rows, bounds = program.scaled_multipliers(multipliers)
        bounds, slack = np.append(bounds, np.zeros(spare)), row_upper - program.constraints(x[:count])
        rows = np.where(row_lower == row_upper, rows, _centred(rows, slack, barrier))
        duals = rows, _centred(bounds, x - lower, barrier), _centred(-bounds, upper - x, barrier)
    return Task(_Callbacks(program, spare, watch), x, (lower, upper), (row_lower, row_upper), duals)


def _solve(task: Task, options: Mapping[str, Option]) -> Any:
    problem = load_ipopt().Problem(len(task.x), len(task.row_bounds[0]), task.callbacks, *task.bounds, *task.row_bounds)
    try:
        for name, value in {**options, **_ALWAYS, "warm_start_init_point": "yes" if task.duals else "no"}.items():
            try:
                problem.add_option(name, value)
            except TypeError:
                raise OptionError(f"Ipopt does not take the value {value!r} for its option {name}") from None
        with np.errstate(all="ignore"):
            return problem.solve(task.x, *task.duals)
    finally:
        problem.close()


def _centred(multipliers: Array, slack: Array, barrier: float) -> Array:
    """Multipliers whose product with their slack is not far from the barrier parameter."""
    central = barrier / np.maximum(slack, np.sqrt(barrier))
    return np.asarray(np.clip(multipliers, central, np.where(slack > np.sqrt(barrier), 1e3 * central, np.inf)))
