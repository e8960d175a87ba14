"""The next mesh: the switching structure that a solution shows, checked and corrected, then sized to the errors."""

from dataclasses import dataclass, field, replace

import numpy as np

from cbsolve.bernstein.arrays import Array, Indices, Mask
from cbsolve.bernstein.curve import Curve
from cbsolve.refinement import anchors, jumps, survey, touches
from cbsolve.refinement.attempt import Attempt, Start
from cbsolve.refinement.estimate import Estimate, PhaseErrors
from cbsolve.refinement.first_mesh import as_survey, surveys
from cbsolve.refinement.optimality import wrong_pins
from cbsolve.refinement.resize import resized, shortfalls
from cbsolve.transcription.assembly import marks_of
from cbsolve.transcription.iterate import PATH, Iterate, Limit, PhaseIterate
from cbsolve.transcription.marks import Mark
from cbsolve.transcription.mesh import Mesh, Role, Shape

_SURVEY_ACCURACY = 1e-3  # of the dynamics; a worse survey may show arcs that do not exist
_NARROW = 0.05  # of the phase: a steep change is only taken for a jump once refinement has closed in on it so far


@dataclass(frozen=True)
class Plan:
    meshes: list[Mesh]
    start: Iterate
    how: Start
    changes: frozenset[str]  # to the structure; with none, only the errors speak against the last solution

    @property
    def purpose(self) -> str:
        return ", ".join(sorted(self.changes)) or "refine"


@dataclass
class Memory:
    """What has been tried in one phase, so that no idea is tried twice."""

    tried: dict[object, list[tuple[float, float]]] = field(default_factory=dict)
    sharpenings: int = 0  # of the survey

    def is_new(self, idea: object, start: float, end: float) -> bool:
        """Whether this span is not much like one that the idea was tried on. It is remembered from now on."""
        spans, width = self.tried.setdefault(idea, []), end - start
        overlapping = [(a, b) for a, b in spans if a <= end and start <= b]
        if len(overlapping) >= 3 or any(0.4 * (b - a) <= width <= 2.5 * (b - a) for a, b in overlapping):
            return False
        spans.append((start, end))
        return True


class Planner:
    def __init__(self, phases: int, tolerance: float, detected: dict[tuple[int, int], list[float]]) -> None:
        self.tolerance, self.memories, self.detected = tolerance, [Memory() for _ in range(phases)], detected
        self.pinning = self.moving = True  # turned off when pinned controls, or free knots, keep failing
        self.rounds = 0

    def plan(self, attempt: Attempt, estimate: Estimate, flagged: list[Mask]) -> Plan:
        """`flagged` segments are refined whatever their estimated error."""
        self.rounds += 1
        marks, steps = marks_of(attempt.form, attempt.iterate), []
        for errors, (smooth, price), extra in zip(estimate.phases, shortfalls(estimate, self.tolerance), flagged, strict=True):
            index = errors.samples.model.index
            step = _PhaseStep(self, attempt, estimate, errors, marks[index])
            step.run((np.where(extra, np.maximum(smooth, 30.0), smooth), price))
            steps.append(step)
        changes = frozenset(change for step in steps for change in step.changes)
        start = replace(attempt.iterate, phases=tuple(step.start for step in steps))
        near = bool(changes & {"survey", "check arcs"}) or estimate.dynamics > 3e-2
        return Plan([step.mesh for step in steps], start, Start.NEAR if near else Start.WARM, changes)


class _PhaseStep:
    def __init__(self, planner: Planner, attempt: Attempt, estimate: Estimate, errors: PhaseErrors, marks: list[Mark]) -> None:
        self.planner, self.attempt, self.estimate, self.errors, self.marks = planner, attempt, estimate, errors, marks
        self.model, self.solved = errors.samples.model, errors.samples.mesh
        self.memory, self.settings = planner.memories[self.model.index], self.model.phase.mesh
        self.start = attempt.iterate.phases[self.model.index]
        self.mesh, self.changes, self.promoted = self.solved, set[str](), list[float]()
        values = errors.samples.variables[len(self.model.states) :]
        self.means: Array = values @ errors.samples.weights
        scales = attempt.scales
        self.sizes = np.array([scales[control.name] for control in self.model.controls])
        self.ranges: Array = np.maximum(np.ptp(values, axis=(1, 2)), 1e-3 * self.sizes)
        self.free = self.settings.free_knots is not False and planner.moving

    def _note(self, control: int, time: float) -> None:
        self.planner.detected.setdefault((self.model.index, control), []).append(time)

    def run(self, shortfall: tuple[Array, Array]) -> None:
        mesh, horizon = self.solved, self.attempt.iterate.horizon
        if mesh.duration < anchors.COLLAPSED * horizon:
            self.mesh = Mesh.plain(mesh.knots[[0, -1]], 3, len(self.model.controls))
            return
        cells = (mesh.shapes == Shape.CONSTANT).any(axis=1)
        collapsed = anchors.collapsed_arcs(mesh, self.attempt.transcription.phases[self.model.index].layout.mesh, horizon)
        if collapsed.any():
            self._close_arcs(collapsed)
        elif self.planner.rounds == 1 and surveys(self.model) and (mesh.shapes == Shape.FULL).all():
            self.mesh = as_survey(self.model, mesh, 1)
            self.changes.add("survey")
        elif not (cells.any() and self._sharpen_survey(cells)):
            self._demote_anchors()
            if self.attempt.transcription.phases[self.model.index].clock.held_back(self.attempt.result.point.w):
                self.changes.add("knots move on")
            steps, contacts = self._steps(), self._touches()
            roles = self.mesh.roles
            self.mesh = self._resized(roles, shortfall, steps, contacts)
            if cells.any():
                self._read_survey(cells, steps, contacts)
            else:
                self._add_anchors(steps, contacts)
                # On a coarser mesh the switching function's own error would raise false alarms.
                if self.attempt.converged and self.estimate.dynamics < max(30 * self.planner.tolerance, 1e-5):
                    self._open_windows()
            self.start = jumps.sharpened(self.start, self.mesh, steps) if steps else self.start
        self.start = _calmed(self.start, self.errors)
        if not anchors.has_marks(self.mesh, self.marks):
            self.mesh = anchors.with_marks(self.mesh, self.marks)
            self.changes.add("stated times")

    def _resized(self, roles: Indices, shortfall: tuple[Array, Array], steps: list[jumps.Step], contacts: list[float]) -> Mesh:
        """Segments about to get a free knot are left alone: their error is that knot's absence."""
        smooth, price = (part.copy() for part in shortfall)
        mesh = self.solved
        for start, end in [*((step.start, step.end) for step in steps), *((time, time) for time in [*contacts, *self.promoted])]:
            near = (mesh.knots[1:] >= start - 0.5 * mesh.widths) & (mesh.knots[:-1] <= end + 0.5 * mesh.widths)
            smooth[near], price[near] = 0.4, 0.4
        return resized(self.errors, roles, (smooth, price), early=self.planner.rounds <= 2 or self.estimate.total > 300 * self.planner.tolerance)

    def _close_arcs(self, collapsed: Mask) -> None:
        mesh, edges, point = self.solved, self.solved.anchors, self.attempt.result.point
        pressure = point.rows[self.attempt.transcription.phases[self.model.index].clock.order_rows]
        for arc in np.flatnonzero(collapsed)[::-1].tolist():
            start, end = int(edges[arc]), int(edges[arc + 1])
            if end - start == len(mesh):
                continue
            pressed = pressure[arc] * self.solved.duration > 1e-6 * self.attempt.size.reference
            alone = not collapsed[max(arc - 1, 0) : arc + 2].sum() > 1
            other = anchors.crossed(mesh, start, end) if pressed and alone else None
            reach = 0.01 * self.solved.duration
            if other and self.memory.is_new("cross", mesh.knots[start] - reach, mesh.knots[start] + reach):
                mesh = other
            else:
                mesh = anchors.without_arc(mesh, start, end)
        self.mesh = mesh
        self.changes.add("arcs")
        # Switches with nothing left to separate them stay free for no reason.
        idle = (mesh.roles == Role.SWITCH) & ~anchors.shape_changes(mesh)
        before, after = (self.start.controls(mesh.knots + side * 1e-4 * mesh.duration) for side in (-1, 1))
        still = (np.abs(after - before) < 0.02 * self.ranges).all(axis=1)
        self.mesh = mesh.with_role(idle & still, Role.CARRIED)

    def _surveys(self) -> dict[int, survey.Survey]:
        surveyed = np.flatnonzero((self.solved.shapes == Shape.CONSTANT).any(axis=0)).tolist()
        bounds, readings = self.model.bounds[len(self.model.states) :], {}
        for i in surveyed:
            kinks = self.attempt.form.kink_levels(self.model.index, self.model.controls[i].name)
            readings[i] = survey.Survey(self.solved, i, self.means[i], bounds[i], self.sizes[i], kinks, self._constrained())
        return readings

    def _constrained(self) -> Mask:
        """The segments on which a path constraint or the bound of a state is active."""
        active = np.zeros(len(self.solved), dtype=bool)
        for limit, contact in self.errors.samples.duals.contacts.items():
            if limit.side == PATH or limit.position < len(self.model.states):
                active[contact.segment[contact.multiplier > 1e-4 * contact.multiplier.max()]] = True
        return active

    def _sharpen_survey(self, cells: Mask) -> bool:
        """Cuts cells in which the dynamics are poor or the arcs unclear; False if there are none."""
        residual = self.errors.residual.max(axis=0) / _SURVEY_ACCURACY
        pieces = np.where(cells & (residual > 1), np.clip(np.ceil(2 * residual**0.33), 2, 8), 1).astype(np.intp)
        if self.memory.sharpenings < 2:
            for reading in self._surveys().values():
                pieces[reading.doubtful()] = np.maximum(pieces[reading.doubtful()], 3)
        if pieces.max() == 1 or self.memory.sharpenings >= 6:
            return False
        self.memory.sharpenings += 1
        self.mesh = self.solved.subdivided(pieces)
        self.changes.add("survey")
        return True

    def _read_survey(self, cells: Mask, steps: list[jumps.Step], contacts: list[float]) -> None:
        arcs = {control: reading.arcs() for control, reading in self._surveys().items()}
        for control, listed in arcs.items():
            for start, _ in listed[1:]:
                self._note(control, start)
        beside_cells = np.isin(self.mesh.knots, self.solved.knots[np.append(cells, False) | np.append(False, cells)])
        stale = beside_cells & (self.mesh.roles == Role.SWITCH) & ~anchors.shape_changes(self.mesh) & ~self._others_jump(list(arcs))
        self.mesh = survey.with_arcs(self.mesh.with_role(stale, Role.CARRIED), arcs)
        self._add_anchors(steps, contacts)
        holder = np.searchsorted(self.solved.knots, self.mesh.middles) - 1
        self.mesh = survey.coarsened(self.mesh, cells[holder])
        if not (self.free and self.planner.pinning):
            self.mesh = self.mesh.with_shape(np.array(list(arcs)), Shape.FULL)
        if not self.free:
            self.mesh = self.mesh.with_role(self.mesh.roles == Role.SWITCH, Role.CARRIED)
        self.changes.add("arcs")

    def _others_jump(self, surveyed: list[int]) -> Mask:
        """The knots of the new mesh at which a control that was not surveyed jumps."""
        change = np.abs(self.start.controls(self.mesh.knots, "right") - self.start.controls(self.mesh.knots, "left"))
        change[:, surveyed] = 0.0
        return np.asarray((change > 0.02 * self.ranges)[:, self.model.adjustable].any(axis=1))

    def _demote_anchors(self) -> None:
        """Free knots that mark no jump or touch would only let the solver exploit the discretisation."""
        mesh, iterate = self.solved, self.attempt.iterate
        before, after = jumps.jumps_at_knots(self.start)
        idle = mesh.roles == Role.LOOSE
        for knot in np.flatnonzero((mesh.roles == Role.SWITCH) & ~anchors.shape_changes(mesh)).tolist():
            moved = np.abs(after[knot - 1] - before[knot - 1]) > jumps.SMALLEST_JUMP * self.ranges
            probe = 0.2 * mesh.widths[knot - 1 : knot + 1].min()
            idle[knot] = not (moved & self.model.adjustable).any()
            if not idle[knot]:
                lasts = jumps.crossing_time(self.model, iterate, mesh.knots[knot], before[knot - 1], after[knot - 1], probe)
                idle[knot] = lasts > max(1e-4, self.estimate.total) * iterate.horizon
                self.changes |= {"no jump"} if idle[knot] else set()
        narrow = [c for c in touches.clusters(self.errors) if c.count <= 3]
        for knot in np.flatnonzero(mesh.roles == Role.TOUCH).tolist():
            idle[knot] = not any(mesh.knots[knot - 1] < c.time < mesh.knots[knot + 1] for c in narrow)
        self.mesh = mesh.with_role(idle, Role.CARRIED)
        if self.free and self.attempt.converged and len(mesh) > 1:
            self._promote_knots(np.abs(after - before).T, before, after)

    def _promote_knots(self, sizes: Array, before: Array, after: Array) -> None:
        """Frees the knots at which a control jumps cleanly although nothing was assumed there."""
        mesh, variation = self.solved, np.ptp(self.errors.samples.variables[len(self.model.states) :], axis=2)
        polynomial = np.isin(mesh.shapes.T, (Shape.FULL, Shape.SMOOTH)) & ~self.errors.indifferent & self.model.adjustable[:, None]
        clean = (sizes > 0.05 * self.ranges[:, None]) & (sizes > 4 * np.maximum(variation[:, 1:], variation[:, :-1]))
        clean &= polynomial[:, 1:] & polynomial[:, :-1]
        for knot in (1 + np.flatnonzero(clean.any(axis=0) & (mesh.roles[1:-1] == Role.CARRIED))).tolist():
            time, probe = mesh.knots[knot], 0.2 * mesh.widths[knot - 1 : knot + 1].min()
            lasts = jumps.crossing_time(self.model, self.attempt.iterate, time, before[knot - 1], after[knot - 1], probe)
            if lasts < 1e-4 * mesh.duration and self.memory.is_new("promote", time - probe, time + probe):
                self.mesh = self.mesh.with_role(knot, Role.SWITCH)
                self.promoted.append(time)
                self.changes.add("jump")

    def _steps(self) -> list[jumps.Step]:
        if not self.free or self.estimate.dynamics > 1e-2 or not self.attempt.converged:
            return []
        mesh, found, readings = self.mesh, list[jumps.Step](), self._surveys()
        constrained = self._constrained()
        for control in np.flatnonzero(self.model.adjustable).tolist():
            shapes = readings[control].labels if control in readings else mesh.shapes[:, control]
            eligible = np.isin(shapes, (Shape.FULL, Shape.SMOOTH)) & ~self.errors.indifferent[control]
            if control in readings:  # the ends of an interior arc are partly on a bound
                eligible &= ~_widened(_widened(_widened(np.isin(shapes, list(readings[control].levels)))))
            threshold = jumps.stated_threshold(self.settings, self.model.controls[control].name) or 0.0
            for step in jumps.find_steps(mesh, control, self.means[control], eligible, 0.02 * self.ranges[control], threshold):
                first, after = step.outer_segments(mesh)
                start, end = mesh.middles[[first, after]].tolist()
                if any(other.start <= end and start <= other.end for other in found):
                    self._note(control, step.time)
                    continue
                values = self.means[:, first], self.means[:, after]
                rough = self.errors.unresolved[control, first : after + 1].max() > 0.1 * abs(values[1] - values[0])[control]
                rough |= end - start < 0.4 * _NARROW * mesh.duration and self.estimate.total > self.planner.tolerance
                # Between two interior values, only a constraint can make an affine control jump.
                plausible = constrained[first : after + 1].any() or not self.model.affine[control] or not self.planner.pinning
                plausible &= control in readings or end - start < _NARROW * mesh.duration
                if not (rough and plausible):
                    continue
                lasts = jumps.crossing_time(self.model, self.attempt.iterate, step.time, *values, (end - start) / 2)
                if lasts < 0.1 * (end - start) and self.memory.is_new("jump", start, end):
                    self._note(control, step.time)
                    found.append(step)
        return found

    def _touches(self) -> list[float]:
        mesh, found = self.mesh, list[float]()
        free = mesh.knots[mesh.roles == Role.TOUCH]
        for cluster in touches.clusters(self.errors) if self.free else ():
            segment = int(np.clip(np.searchsorted(mesh.knots, cluster.time) - 1, 0, len(mesh) - 1))
            reach = mesh.widths[segment] / 2
            worthwhile = cluster.count <= 3 and cluster.price > 0.05 * self.planner.tolerance and self.estimate.total > self.planner.tolerance
            taken = (np.abs(free - cluster.time) < 1e-3 * reach).any() or any(cluster.start <= t <= cluster.end for t in free)
            if worthwhile and not taken and self.memory.is_new(cluster.limit, cluster.time - reach, cluster.time + reach):
                found.append(cluster.time)
        return found

    def _add_anchors(self, steps: list[jumps.Step], contacts: list[float]) -> None:
        for step in steps:
            inside = (self.mesh.knots >= step.start) & (self.mesh.knots <= step.end) & (self.mesh.roles == Role.CARRIED)
            self.mesh = survey.with_switch(self.mesh, step.time)
            self.mesh = self.mesh.without(np.isin(self.mesh.knots, self.solved.knots) & _between(self.mesh, step)) if inside.any() else self.mesh
            self.changes.add("jump")
        for time in contacts:
            if np.abs(self.mesh.knots[self.mesh.anchors] - time).min() > 1e-5 * self.mesh.duration:
                self.mesh = self.mesh.with_knot(time, Role.TOUCH)
                self.changes.add("touch")

    def _open_windows(self) -> None:
        """Surveys again where the assumed arcs contradict the minimum principle."""
        mesh, reference, spans = self.solved, self.attempt.size.reference, []
        least = max(3e-3 * self.planner.tolerance, 0.1 * sum(float(p.quadrature.sum()) for p in self.estimate.phases))
        for regret in wrong_pins(self.errors.samples, self.sizes):
            if regret.gain > least * reference:
                margin = max(regret.end - regret.start, 1e-4 * mesh.duration)
                spans.append((regret.control, regret.start - margin, regret.end + margin, False))
        first = len(self.model.states)
        for control in np.flatnonzero((mesh.shapes == Shape.SMOOTH).any(axis=0)).tolist():
            # An interior arc that leans on a bound holds a bang arc.
            for limit in (Limit(first + control, -1), Limit(first + control, 1)):
                if contact := self.errors.samples.duals.contacts.get(limit):
                    force = np.bincount(contact.segment, contact.multiplier * (contact.slack < 1e-4 * self.ranges[control]), len(mesh))
                    leaning = (mesh.shapes[:, control] == Shape.SMOOTH) & (force * self.ranges[control] > 10 * least * reference)
                    for run in (run for run in survey.runs_of(leaning.astype(np.intp)) if leaning[run.first]):
                        start, end = mesh.knots[[run.first, run.end]].tolist()
                        spans.append((control, start - 0.2 * (end - start), end + 0.2 * (end - start), True))
        for control, start, end, interior in spans:
            if self.memory.is_new(("window", control), start, end):
                self.mesh = survey.with_window(self.mesh, control, start, end, interior)
                self.changes.add("survey" if interior else "check arcs")
                self.memory.sharpenings = min(self.memory.sharpenings, 1)


def _calmed(start: PhaseIterate, errors: PhaseErrors) -> PhaseIterate:
    """The start with controls held still where they have no effect, like a direction with the engine off.

    Ipopt leaves such controls as it finds them, and in an equality their ringing would call for ever finer meshes.
    """
    model, mesh = errors.samples.model, errors.samples.mesh
    tied = np.array([any(c.name in row.variables for row in model.equalities) for c in model.controls], dtype=bool)
    idle = errors.indifferent[tied].all(axis=0) & tied.any()
    if not idle.any() or not np.array_equal(start.controls.knots, mesh.knots):
        return start
    points = start.controls.uniform.copy()
    for run in (run for run in survey.runs_of(idle.astype(np.intp)) if idle[run.first]):
        held = points[max(run.first - 1, 0), -1] if run.first or run.end == len(mesh) else points[run.end, -1]
        points[run.first : run.end, :, tied] = held[tied]
    return replace(start, controls=Curve(mesh.knots, points))


def _widened(mask: Mask) -> Mask:
    return np.asarray(mask | np.append(mask[1:], False) | np.append(False, mask[:-1]))


def _between(mesh: Mesh, step: jumps.Step) -> Mask:
    return np.asarray((mesh.knots >= step.start) & (mesh.knots <= step.end) & (mesh.roles == Role.CARRIED))
