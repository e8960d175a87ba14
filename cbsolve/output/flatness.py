"""Which curves are constant but for the solver's noise. Drawn to their own range, they would show only that."""

import math
from collections.abc import Mapping

from cbsolve.model.solution import Solution
from cbsolve.output.trace import Trace

# Variation relative to a curve's own size. States are accurate to the usual tolerance, and the others to much less.
STATE_NOISE, CONTROL_NOISE = 1e-7, 1e-5
# A variable that should be zero has no size of its own. Ipopt leaves it this near, relative to the room between its
# bounds; without bounds it is compared with the other variables, more cautiously, as their units differ.
_OF_BOUNDS, _OF_OTHERS = 1e-7, 1e-9


def flat_level(trace: Trace, noise: float, size: float = 0.0) -> float | None:
    """The constant that the trace is, if it varies by less than `noise` of its own size or the given one."""
    low, high = trace.range
    least = noise * max(trace.size, size)
    if not high - low <= least:
        return None
    return 0.0 if trace.size <= least else (low + high) / 2


def flat_variables(solution: Solution, traces: Mapping[str, Trace]) -> dict[str, float]:
    """The level of each flat state and control, given the traces of all of them."""
    states = {name for phase in solution.trajectory.phases for name in phase.states}
    largest = max(trace.size for trace in traces.values())
    levels = {}
    for name, trace in traces.items():
        bounds = [findings.bounds[name] for findings in solution.findings if name in findings.bounds]
        room = max((upper - lower for lower, upper in bounds), default=math.inf)
        zero = _OF_BOUNDS * min(room, largest) if room < math.inf else _OF_OTHERS * min(largest, 1.0)
        # A state that starts at a tiny value was given it, and so is small by nature.
        if trace.size <= zero and (name not in states or trace.values[0] == 0):
            levels[name] = 0.0
        elif (level := flat_level(trace, STATE_NOISE if name in states else CONTROL_NOISE)) is not None:
            levels[name] = level
    return levels
