"""Reading a saved solution, and the problem file that goes with it."""

from pathlib import Path

from cbsolve.cli.streams import warn
from cbsolve.model.problem import Problem
from cbsolve.model.solution import Solution
from cbsolve.output.results import SOLUTION_FILE
from cbsolve.output.solution_file import read_solution
from cbsolve.output.text import safe
from cbsolve.reader.errors import InputError


def saved_solution(path: Path) -> Solution:
    """The solution in a file or a results folder, with a warning unless it is optimal."""
    path = path / SOLUTION_FILE if path.is_dir() else path
    solution = read_solution(path)
    if solution.status != "optimal":
        warn(f"the status of {safe(path)} is {solution.status}, not optimal")
    return solution


def problem_of(solution: Solution, path: Path) -> Problem:
    """The problem in this file, with the constants that the solution was found with."""
    from cbsolve.reader import load

    overrides: dict[str, float] = {}
    while True:
        problem = load(path, overrides)
        changed = [
            name
            for name, value in problem.constant_values.items()
            if name not in overrides and abs(solution.constants.get(name, value) - value) > 0
        ]
        if not changed:
            break
        # One at a time, so that derived constants follow and keep their formulas, which phases may need.
        overrides[changed[0]] = solution.constants[changed[0]]

    stated = [(phase.name, set(phase.variables)) for phase in problem.phases]
    solved = [(phase.name, set(phase.variables)) for phase in solution.trajectory.phases]
    if stated != solved or problem.parameters.keys() != solution.parameters.keys():
        raise InputError(f"{path}: the solution belongs to another problem: its phases or variables differ")
    return problem
