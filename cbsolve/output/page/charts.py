"""Bokeh figures that share their horizontal axis, and show values under the pointer."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from bokeh import models
from bokeh.plotting import figure

from cbsolve.bernstein.arrays import Array
from cbsolve.model.solution import Solution
from cbsolve.output import palette
from cbsolve.output.series import Series
from cbsolve.output.trace import Trace

_HEIGHT = 190
_DIGITS = 6  # of a curve's range; single precision holds them unless the curve is far from zero
_MOST_MARKS = 400  # switches; more would be a solid block
_MOST_POINTS = 5000  # of data


class SharedAxis:
    def __init__(self, start: float, end: float, logarithmic: bool = False) -> None:
        pad = (end / start) ** 0.03 if logarithmic else 0.015 * (end - start) or 1.0
        limits = (start / pad, end * pad) if logarithmic else (start - pad, end + pad)
        self._range, self._type = models.Range1d(*limits), "log" if logarithmic else "linear"
        self._digits = _digits(np.array([start, end])) + 1
        self._cursor = models.Span(dimension="height", line_color=palette.GREY, line_alpha=0.6)
        self._sources: dict[bytes, Any] = {}

    def figure(self) -> Any:
        zoom, pinch = models.BoxZoomTool(dimensions="width"), models.WheelZoomTool(dimensions="width")
        pinch.modifiers = {"ctrl": True}  # the wheel alone scrolls the page
        plot = figure(
            height=_HEIGHT,
            sizing_mode="stretch_width",
            x_range=self._range,
            x_axis_type=self._type,
            tools=[zoom, pinch, models.CrosshairTool(overlay=self._cursor)],
            active_drag=zoom,
            active_scroll=pinch,
            toolbar_location=None,
            min_border_left=62,
            outline_line_color=None,
        )
        plot.grid.grid_line_color, plot.axis.minor_tick_line_color = "#ececec", None
        plot.axis.major_label_text_font_size = "12px"
        plot.yaxis.ticker.desired_num_ticks = 4
        return plot

    def curve(self, plot: Any, trace: Trace, colour: str, case: int | None = None) -> None:
        """Curves on the same times share those. One of several cases answers only when the pointer is on it."""
        if (key := trace.t.tobytes()) not in self._sources:
            self._sources[key] = models.ColumnDataSource({"x": trace.t})
        source, digits = self._sources[key], _digits(trace.values)
        column = f"y{len(source.data)}"
        fits = digits == _DIGITS and 1e-30 < trace.size < 1e30
        source.data[column] = trace.values.astype(np.float32 if fits else float)
        line = plot.line("x", column, source=source, color=colour, line_width=2 if case is None else 1.5)
        labels = [] if case is None else [("case", str(case))]
        self._hover(plot, line, "vline" if case is None else "mouse", labels, ("t", column, digits))

    def points(self, plot: Any, x: Array, y: Array, cases: Array | None = None, **style: Any) -> None:
        source = models.ColumnDataSource({"x": x, "y": y, **({} if cases is None else {"case": cases})})
        labels, name = ([], "t") if cases is None else ([("case", "@case")], "at")
        self._hover(plot, plot.scatter("x", "y", source=source, **style), "mouse", labels, (name, "y", _digits(y)))

    def _hover(
        self, plot: Any, glyphs: Any, mode: Any, labels: list[tuple[str, str]], of: tuple[str, str, int]
    ) -> None:
        across, column, digits = of
        tooltips = [*labels, (across, f"@x{{%.{self._digits}g}}"), ("value", f"@{column}{{%.{digits}g}}")]
        formatters: Any = {"@x": "printf", f"@{column}": "printf"}
        plot.add_tools(
            models.HoverTool(renderers=[glyphs], mode=mode, tooltips=tooltips, formatters=formatters, limit=1)
        )


def history(axis: SharedAxis, solution: Solution, series: Series, most_rows: int, events: Sequence[float]) -> Any:
    plot = axis.figure()
    axis.curve(plot, thinned(series.line, most_rows), palette.OF_KIND[series.kind])
    low, high = series.flat_limits or series.line.range
    for found in series.data:
        every = slice(None, None, max(1, math.ceil(len(found.points.t) / _MOST_POINTS)))
        look: Mapping[str, Any] = {"size": 6, "fill_alpha": 0, "line_color": palette.DATA}
        axis.points(plot, found.points.t[every], found.points.values[every], **look)
        low, high = np.fmin(low, found.points.range[0]), np.fmax(high, found.points.range[1])
    limits = [(*p.knots[[0, -1]], y) for p, f in _phases(solution) for y in f.bounds.get(series.name, ())]
    limits += [(solution.t0, solution.tf, 0.0)] * (series.kind == "slack")
    # A far bound would squash the curve.
    if near := [limit for limit in limits if abs(limit[2] - (low + high) / 2) <= high - low or series.kind == "slack"]:
        starts, ends, levels = np.array(near).T
        plot.segment(starts, levels, ends, levels, color=palette.GREY, line_dash="dashed")
    if series.flat_limits and series.kind != "slack":
        plot.y_range = models.Range1d(*series.flat_limits)
    for times, colour in (([switch.time for switch in solution.switches], palette.ORANGE), (events, palette.GREEN)):
        if 0 < len(times) <= _MOST_MARKS:
            plot.vspan(x=list(times), color=colour, alpha=0.6, level="underlay")
    for phase in solution.trajectory.phases[1::2]:
        shade: Mapping[str, Any] = {"fill_color": "#000000", "fill_alpha": 0.05, "line_alpha": 0, "level": "underlay"}
        plot.add_layout(models.BoxAnnotation(left=phase.knots[0], right=phase.knots[-1], **shade))
    return plot


def thinned(trace: Trace, most_rows: int) -> Trace:
    """Of each run of rows the lowest and the highest, so that no peak is lost.

    It then needs times of its own, which take twice the room of the values. So it keeps a third of `most_rows`.
    """
    count = len(trace.t)
    if count <= most_rows:
        return trace
    run = math.ceil(6 * count / most_rows)
    rows = np.minimum(np.arange(math.ceil(count / run) * run), count - 1).reshape(-1, run)
    picks = [rows[np.arange(len(rows)), pick(trace.values[rows], axis=1)] for pick in (np.argmin, np.argmax)]
    kept = np.unique(np.concatenate([[0, count - 1], *picks]))
    return Trace(trace.t[kept], trace.values[kept])


def _phases(solution: Solution) -> Any:
    return zip(solution.trajectory.phases, solution.findings, strict=True)


def _digits(values: Array) -> int:
    finite = values[np.isfinite(values)]
    spread = float(np.ptp(finite)) if len(finite) else 0.0
    lead = np.abs(finite).max() / spread if spread else 1.0
    return min(_DIGITS + int(math.log10(max(lead, 1.0))), 15)
