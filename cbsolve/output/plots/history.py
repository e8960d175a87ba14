"""States, controls and costates against time."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from cbsolve.model.problem import Problem
from cbsolve.model.solution import Solution
from cbsolve.output.plots import canvas, margins
from cbsolve.output.plots.canvas import label, with_unit
from cbsolve.output.plots.traces import Pick, Trace, control_polygon, unit_of, variable

MAX_PANELS = 60

_BOUND: dict[str, Any] = {"color": canvas.GREY, "linestyle": (0, (5, 3)), "linewidth": 0.9}
_SWITCH: dict[str, Any] = {"color": canvas.ORANGE, "linewidth": 0.9, "alpha": 0.55}
_KNOT: dict[str, Any] = {"color": canvas.GREY, "linestyle": "", "marker": 2, "markersize": 4, "markeredgewidth": 0.7}
_POINTS: dict[str, Any] = {"marker": "o", "markersize": 2.5, "linewidth": 0.5, "alpha": 0.7}


@dataclass(frozen=True)
class _Panel:
    title: str
    color: str
    pick: Pick
    variable: str | None = None  # whose bounds belong here


def plot_history(
    solutions: Mapping[str, Solution],
    path: Path,
    *,
    only: Sequence[str] = (),
    control_points: bool = False,
    costates: bool = False,
    with_margins: bool = False,
    problem: Problem | None = None,
) -> None:
    """A panel a variable, with the solutions overlaid under their keys. Bounds, phases and margins are the first's."""
    first, alone = next(iter(solutions.values())), len(solutions) == 1
    wanted = _panels(list(solutions.values()), only, costates)
    slacks = margins.slacks(problem, first) if with_margins and problem else {}
    left_out = max(len(wanted) + len(slacks) - MAX_PANELS, 0)
    wanted, slacks = wanted[:MAX_PANELS], dict(list(slacks.items())[: max(MAX_PANELS - len(wanted), 0)])
    note = f"\n{left_out} more panels are left out; choose with --only" * bool(left_out)

    with canvas.picture(path, title(solutions) + note) as figure:
        table_height = margins.table_height(first) if with_margins else 0
        axes = canvas.panels(figure, len(wanted) + len(slacks), "t", extra_height=table_height)
        if table_height:
            margins.draw_certificate(axes.pop(), first)
        bounded = False
        for panel, here in zip(wanted, axes, strict=False):
            here.set_title(panel.title)
            for index, solution in enumerate(solutions.values()):
                style = {"color": panel.color} if alone else canvas.series_style(index)
                _draw_curve(here, solution, panel.pick, style, control_points)
            _widen_if_flat(here)
            bounded |= _draw_bounds(here, first, panel.variable)
        for (name, trace), here in zip(slacks.items(), axes[len(wanted) :], strict=True):
            margins.draw_slack(here, name, trace)
        tags = _phase_tags(first, inches=figure.get_figwidth() * axes[0].get_position().width) if alone else {}
        for here in axes:
            _draw_timeline(here, list(solutions.values()), list(tags.values()))
        key = [(Line2D([], [], ls=""), f"{tag}: {label(name)}") for name, tag in tags.items() if tag != label(name)]
        canvas.legend(figure, [*_legend(solutions, bounded, control_points), *key])


def title(solutions: Mapping[str, Solution]) -> str:
    if len(solutions) > 1:
        return label(", ".join(dict.fromkeys(solution.name for solution in solutions.values())), 70)
    (solution,) = solutions.values()
    return f"{label(solution.name, 40)}: {outcome(solution)}"


def outcome(solution: Solution) -> str:
    return solution.status + ("" if solution.objective is None else f", objective {solution.objective:.7g}")


def _panels(solutions: Sequence[Solution], only: Sequence[str], costates: bool) -> list[_Panel]:
    phases = [phase for solution in solutions for phase in solution.trajectory.phases]
    colors = {name: canvas.BLUE for phase in phases for name in phase.states}
    controls = {name: canvas.RED for phase in phases for name in phase.controls}
    # Where not all fit, the controls must not be the ones to go.
    colors = controls | colors if len(colors) + len(controls) > MAX_PANELS else colors | controls
    names = list(only or colors)
    panels = [_Panel(with_unit(n, unit_of(solutions, n)), colors[n], variable(n), n) for n in names]
    if costates:
        known = [name for name in names if any(name in phase.costates for phase in phases)]
        panels += [_Panel(label(f"costate of {name}"), canvas.GREEN, _costate(name)) for name in known]
        if any(findings.hamiltonian for solution in solutions for findings in solution.findings):
            panels.append(_Panel("Hamiltonian", canvas.GREEN, lambda solution, i: solution.findings[i].hamiltonian))
    return panels


def _costate(name: str) -> Pick:
    return lambda solution, index: solution.trajectory.phases[index].costates.get(name)


def _draw_curve(axes: Axes, solution: Solution, pick: Pick, style: dict[str, Any], control_points: bool) -> None:
    Trace.of(solution, pick).draw(axes, **style)
    for index in range(len(solution.findings)):
        if control_points and (curve := pick(solution, index)):
            polygon = control_polygon(curve)
            axes.plot(polygon.t, polygon.values, color=style["color"], **_POINTS)


def _widen_if_flat(axes: Axes) -> None:
    """Solver noise on a constant must not fill the panel."""
    low, high = axes.get_ylim()
    middle = (low + high) / 2
    if high - low < (least := max(1e-4 * abs(middle), 1e-12)):
        axes.set_ylim(middle - 10 * least, middle + 10 * least)


def _draw_bounds(axes: Axes, solution: Solution, name: str | None) -> bool:
    """Draw those near enough not to squash the curve, and tell whether there was one."""
    low, high = axes.get_ylim()
    reach, drawn = 0.5 * (high - low), False
    for phase, findings in zip(solution.trajectory.phases, solution.findings, strict=True):
        for bound in findings.bounds.get(name or "", ()):
            if math.isfinite(bound) and low - reach <= bound <= high + reach:
                axes.plot(phase.knots[[0, -1]], [bound, bound], zorder=2, **_BOUND)
                drawn = True
    return drawn


def _phase_tags(solution: Solution, inches: float) -> dict[str, str]:
    """What stands over each phase of several: its name, or its number if some name is wider than its phase."""
    phases, horizon = solution.trajectory.phases, solution.tf - solution.t0
    fit = all(0.055 * len(p.name) * horizon <= inches * (p.knots[-1] - p.knots[0]) for p in phases)
    return {p.name: label(p.name) if fit else str(i) for i, p in enumerate(phases, 1)} if len(phases) > 1 else {}


def _draw_timeline(axes: Axes, solutions: Sequence[Solution], phase_tags: Sequence[str]) -> None:
    start, end = min(solution.t0 for solution in solutions), max(solution.tf for solution in solutions)
    pad = 0.015 * (end - start) or 1.0
    axes.set_xlim(start - pad, end + pad)
    if len(solutions) > 1:  # the marks of several would be a thicket
        return
    (solution,) = solutions
    along_axis, phases = axes.get_xaxis_transform(), solution.trajectory.phases
    axes.vlines([switch.time for switch in solution.switches], 0, 1, transform=along_axis, zorder=1, **_SWITCH)
    for index, phase in enumerate(phases):
        axes.plot(phase.knots, 0 * phase.knots, transform=along_axis, scaley=False, **_KNOT)
        if index % 2:
            axes.axvspan(phase.knots[0], phase.knots[-1], color="#000000", alpha=0.055, linewidth=0, zorder=0)
    place = axes.get_subplotspec()
    if len(phase_tags) == len(phases) and place and place.is_first_row():
        names = axes.secondary_xaxis("top")
        names.set_ticks([p.knots[[0, -1]].mean() for p in phases], phase_tags, size=8)
        names.tick_params(length=0, labelcolor=canvas.GREY)
        names.spines["top"].set_visible(False)


def _legend(solutions: Mapping[str, Solution], bounded: bool, control_points: bool) -> list[tuple[Artist, str]]:
    first = next(iter(solutions.values()))
    if len(solutions) > 1:
        styles = [
            (canvas.series_style(i), f"{label(key)}: {outcome(s)}") for i, (key, s) in enumerate(solutions.items())
        ]
    else:
        styles = [({"color": canvas.BLUE}, "state")]
        styles += [({"color": canvas.RED}, "control")] * any(phase.controls for phase in first.trajectory.phases)
        styles += [({**_KNOT, "marker": "|", "markersize": 6}, "knot")] + [(_SWITCH, "switch")] * bool(first.switches)
    styles += [(_BOUND, "bound")] * bounded + [({**_POINTS, "color": canvas.GREY}, "control points")] * control_points
    return [(Line2D([], [], **style), text) for style, text in styles]
