"""The knots of one phase in terms of the program's unknowns."""

import numpy as np

from cbsolve.bernstein.arrays import Array, Indices, among
from cbsolve.model.problem import FREE, Interval, Quantity
from cbsolve.transcription.blocks import Link
from cbsolve.transcription.ledger import Ledger, Unknown
from cbsolve.transcription.marks import Mark
from cbsolve.transcription.mesh import Mesh, Role

# The least distance between two anchors, as a share of the horizon.
SHORTEST_ARC = 1e-10


class Clock:
    """Every knot is a fixed blend of the anchors on its two sides, so times and widths are linear in the unknowns.

    The unknowns count from the start of the horizon, which keeps widths exact when that start is large.
    """

    def __init__(
        self, ledger: Ledger, mesh: Mesh, ends: tuple[Unknown, Unknown], marks: list[Mark], leash: float
    ) -> None:
        """Free knots that no pinned control ties down stay near where they are: within `leash` times the usual."""
        self.mesh, self.origin, horizon = mesh, ends[0].shift, ends[0].scale
        anchors = mesh.anchors
        self.moving_marks: list[tuple[Mark, int]] = []
        self._stated: dict[int, float] = {}
        self._leashes: list[tuple[int, float, float]] = []
        unknowns, mark_times = [ends[0]], np.array([mark.time for mark in marks])
        for knot in anchors[1:-1].tolist():
            time, bounds = float(mesh.knots[knot]), FREE
            mark = marks[np.abs(mark_times - time).argmin()] if mesh.roles[knot] == Role.MARK else None
            if mark and mark.position:
                bounds = Interval.fixed_at(Quantity(mark.time, mark.position))
                self._stated[knot] = mark.time
            elif (
                mesh.roles[knot] in (Role.SWITCH, Role.TOUCH, Role.JUNCTION)
                and leash < np.inf
                and not mesh.pins_change(knot)
            ):
                beside = mesh.widths[knot - 1 : knot + 1]
                # Were a switch to go further, the next knot could take over its jump.
                reach = 0.7 * beside.min() if mesh.roles[knot] == Role.SWITCH else 2 * beside.max()
                reach = leash * max(reach, 1e-3 * mesh.duration)
                bounds = Interval(Quantity.of(time - reach), Quantity.of(time + reach))
                self._leashes.append((ledger.size, time - self.origin, reach))
            unknowns.append(ledger.add_unknown(time, horizon, bounds, self.origin))
            if mark and not mark.position:
                self.moving_marks.append((mark, unknowns[-1].first))
        unknowns.append(ends[1])
        self.moves = any(unknown.lower[0] < unknown.upper[0] for unknown in unknowns)
        self._unknowns = np.array([unknown.first for unknown in unknowns])

        self.order_rows = ledger.add_rows(len(anchors) - 1, equality=False)
        ledger.add_linear(self.order_rows[:, None], self._pairs(np.arange(len(anchors) - 1)), [1.0, -1.0])
        stated = among(anchors, list(self._stated))  # a window between two such times may be as narrow as it likes
        ledger.add_linear(self.order_rows, ledger.one, SHORTEST_ARC * horizon * ~(stated[:-1] & stated[1:]))

        self._arc = np.searchsorted(anchors, np.arange(len(mesh)), side="right") - 1
        first, length = mesh.knots[anchors[self._arc]], np.diff(mesh.knots[anchors])[self._arc]
        counts = np.diff(anchors)[self._arc]
        even = length <= 0
        self._start = np.where(even, np.arange(len(mesh)) - anchors[self._arc], mesh.knots[:-1] - first)
        self._start /= np.where(even, counts, length)
        self._share = np.where(even, 1.0, mesh.widths) / np.where(even, counts, length)

    def keep_apart(self, ledger: Ledger, knots: Indices, least: Quantity) -> None:
        """Each of these anchors comes at least so long after the one before."""
        unknowns = self._unknowns[np.searchsorted(self.mesh.anchors, knots)]
        rows = ledger.add_rows(max(len(knots) - 1, 0), equality=False)
        ledger.add_linear(rows[:, None], np.stack([unknowns[:-1], unknowns[1:]], axis=-1), [1.0, -1.0])
        ledger.add_linear(rows, ledger.add_unknown(least.value, least.value, Interval.fixed_at(least)).indices, 1.0)

    def held_back(self, w: Array) -> bool:
        """Whether a knot has gone as far as it was allowed to."""
        return any(abs(w[unknown] - start) > 0.99 * reach for unknown, start, reach in self._leashes)

    def _pairs(self, arcs: Indices) -> Indices:
        return np.stack([self._unknowns[arcs], self._unknowns[arcs + 1]], axis=-1)

    def links(self, first_port: int, segments: Indices, s: Array) -> list[Link]:
        """Time, width and middle at local times s, shape (points,) or (segments, points)."""
        targets = self._pairs(self._arc[segments])[None]
        start, share = self._start[segments, None], self._share[segments, None]
        fraction = start + share * s
        middle, share = np.broadcast_to(start + share / 2, fraction.shape), np.broadcast_to(share, fraction.shape)
        ports = first_port + np.arange(3)
        return [
            Link(ports[:1], targets, np.stack([1 - fraction, fraction], axis=-1), self.origin),
            Link(ports[1:2], targets, np.stack([-share, share], axis=-1)),
            Link(ports[2:], targets, np.stack([1 - middle, middle], axis=-1), self.origin),
        ]

    def knots(self, w: Array, start: float, end: float) -> Array:
        before, after = w[self._pairs(self._arc)].T
        knots = np.append(self.origin + before + self._start * (after - before), end)
        knots[0] = start
        knots[list(self._stated)] = list(self._stated.values())  # to the last bit, for conditions on time
        return np.minimum(np.maximum.accumulate(knots), end)
