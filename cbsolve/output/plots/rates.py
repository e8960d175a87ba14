"""The knotting method at a glance: each control before and after, and its rate's control points by the threshold."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from cbsolve.model.problem import Phase, Problem
from cbsolve.model.solution import Solution
from cbsolve.model.trajectory import PhaseCurves
from cbsolve.output.plots import canvas
from cbsolve.output.plots.history import outcome
from cbsolve.output.plots.traces import Trace, control_polygon, unit_of, variable
from cbsolve.output.text import counted

_MAX_CONTROLS = 20

_FIRST: dict[str, Any] = {"color": canvas.SKY, "linewidth": 1.4}
_FINAL: dict[str, Any] = {"color": canvas.RED}
_POINT: dict[str, Any] = {"color": canvas.BLUE, "marker": "o", "markersize": 3.5, "linewidth": 0.6}
_ABOVE: dict[str, Any] = {"color": "black", "marker": "o", "markersize": 8, "markerfacecolor": "none", "linestyle": ""}
_THRESHOLD: dict[str, Any] = {"color": canvas.GREY, "linestyle": (0, (5, 3)), "linewidth": 1.0}
_DETECTED: dict[str, Any] = {"color": canvas.GREEN, "linestyle": "-.", "linewidth": 1.0}
_OPTIMISED: dict[str, Any] = {"color": canvas.ORANGE, "linewidth": 1.0}


def plot_rates(problem: Problem, first: Solution, final: Solution, path: Path) -> None:
    """`first` is the solution on the first mesh, in which the jumps were detected."""
    controls = dict.fromkeys(name for phase in final.trajectory.phases for name in phase.controls)
    jumping = {switch.control for switch in final.switches}
    names = sorted(controls, key=lambda name: name not in jumping)[:_MAX_CONTROLS]
    count = counted(len(final.switches), "discontinuity", "discontinuities")
    with canvas.picture(path, f"{canvas.label(final.name, 40)}: {count}; {outcome(final)}") as figure:
        if not names:
            figure.text(0.5, 0.5, "This problem has no control.", ha="center")
            return
        axes, compared = canvas.panels(figure, 2 * len(names), "t", columns=2 if len(names) <= 6 else 4), False
        figure.set_figheight(max(figure.get_figheight(), 3.8))
        for name, left, right in zip(names, axes[::2], axes[1::2], strict=True):
            left.set_title(canvas.with_unit(name, unit_of([final], name)))
            Trace.of(first, variable(name)).draw(left, **_FIRST)
            Trace.of(final, variable(name)).draw(left, **_FINAL)
            right.set_title(canvas.label(f"control points of d{name}/dt on the first mesh"))
            right.sharex(left)
            for phase, curves in zip(problem.phases, first.trajectory.phases, strict=True):
                if name in curves.controls:
                    compared |= _draw_rate(right, curves, name, _threshold(phase, curves, name))
            for switch in final.switches:
                if switch.control == name:
                    right.axvline(switch.detected, **_DETECTED)
                    right.axvline(switch.time, **_OPTIMISED)

        styles = [(_FIRST, "first mesh"), (_FINAL, "final mesh")]
        styles += [(_THRESHOLD, "threshold"), (_ABOVE, "beyond it")] * compared
        styles += [(_DETECTED, "detected"), (_OPTIMISED, "optimised")] * bool(jumping)
        canvas.legend(figure, [(Line2D([], [], **style), text) for style, text in styles])


def _threshold(phase: Phase, curves: PhaseCurves, name: str) -> float | None:
    given = phase.mesh.threshold
    return given.get(name) if isinstance(given, Mapping) else given


def _draw_rate(axes: Axes, curves: PhaseCurves, name: str, threshold: float | None) -> bool:
    rate = control_polygon(curves.controls[name].derivative())
    axes.plot(rate.t, rate.values, **_POINT)
    if threshold is None or not np.isfinite(threshold):
        return False
    for side in (threshold, -threshold):
        axes.plot(curves.knots[[0, -1]], [side, side], **_THRESHOLD)
    beyond = np.abs(rate.values) > threshold
    axes.plot(rate.t[beyond], rate.values[beyond], **_ABOVE)
    return True
